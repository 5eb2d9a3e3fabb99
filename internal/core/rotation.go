package core

import (
	"fmt"
	"time"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/rangeset"
)

// mayRotate reports why this node should not rotate to the given key.
func (n *Node) mayRotate(to identity.ID) error {
	if bound, ok := n.cfg.Transport.(gossip.KeyBound); ok {
		if err := bound.CheckKey(to); err != nil {
			return err
		}
	}
	if last := time.UnixMilli(n.own.decided).UTC(); last.After(n.Rig.Now().Add(identity.RotationGrace)) {
		return fmt.Errorf("the clock is behind a message signed at %s, which a rotation would void", last.Format(time.RFC3339))
	}
	if n.Authors.Get(to) != nil {
		return identity.ErrKeyInUse
	}
	return n.Authors.CheckRotation(identity.Rotation{Old: n.Rig.Key.ID(), New: to}, n.Rig.Now())
}

// checkRotation reports a refusal as an event, since it may mean a stolen key.
func (n *Node) checkRotation(a *arrival) error {
	if a.route == replayed {
		return nil // it stood when it came, whatever has been learned since
	}
	err := n.Authors.CheckRotation(*a.Rotation, a.Time())
	if err == nil {
		return nil
	}
	n.seen.mark(a.ID())
	n.Rig.Log.Warn("refused a key rotation", "old", a.Rotation.Old.String(), "new", a.Rotation.New.String(), "error", err)
	n.emit(identity.RotationRefused{Old: a.Rotation.Old, New: a.Rotation.New, Err: err})
	return refuse(gossip.DropRotation, err)
}

// applyRotation gives the new key all that the identity has, and voids what the
// old one signed after its grace hour.
func (n *Node) applyRotation(a *arrival) error {
	if err := n.Authors.Rotate(a.Message); err != nil {
		return refuse(gossip.DropRotation, err)
	}
	old, next := a.author, a.Rotation.New
	graceEnd, _ := n.Authors.Lineage.GraceEnd(old.Key)
	n.Book.Merge(next, old.Identity)
	n.Book.Retire(old.Identity, old.Key, graceEnd)
	n.Reputation.Merge(next, old.Identity)
	if old.Assessments.Timestamp > graceEnd.UnixMilli() {
		n.replace(&old.Assessments, rangeset.Key{})
	}
	n.view.stale = true
	if old.Key == n.Rig.Key.ID() && (a.route == gossiped || a.route == synced) {
		n.Rig.Log.Error("this node's key was rotated by someone else who holds it", "new", next.String())
	}
	n.emit(identity.Rotated{Old: old.Key, New: next})
	return nil
}
