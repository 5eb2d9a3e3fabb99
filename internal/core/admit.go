package core

import (
	"errors"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/rangeset"
)

// routineSize is the most that an announcement or assessment may have and be
// outside the quota. A key has one of each, and a full node must still see who
// is active.
const routineSize = 16 << 10

// receive takes an opened message from a peer.
func (n *Node) receive(a *arrival) {
	a.receipt = governance.Receipt{At: n.Rig.Now(), Live: a.route == gossiped}
	if a.route == gossiped && a.Announcement != nil && a.From() == a.peer {
		n.Peers.Heard(a.peer, a.Time())
	}
	if err := n.screen(a); err != nil {
		n.drop(a, err)
		return
	}
	n.admit(a)
}

// screen makes the checks that depend on how a message came.
func (n *Node) screen(a *arrival) error {
	versions := n.Book.Versions()
	if a.route == synced {
		switch err := a.CheckHistorical(a.receipt.At); {
		case err != nil:
			return refuse(gossip.DropTime, err)
		case a.Version() > versions.Newest:
			return refuse(gossip.DropVersion, nil)
		case !archive.Retains(a.Type()):
			return refuse(gossip.DropTopic, nil)
		}
		return nil
	}
	topic, known := gossip.TopicOf(a.Type())
	switch err := a.CheckLive(a.receipt.At); {
	case err != nil:
		return refuse(gossip.DropTime, err)
	case !versions.Accepts(a.Version()):
		return refuse(gossip.DropVersion, nil)
	case known && topic != a.topic, message.StreamOnly(a.Type()):
		return refuse(gossip.DropTopic, nil)
	}
	return nil
}

// admit stores a message once its author's proof is known and the rules allow it.
func (n *Node) admit(a *arrival) {
	a.author = n.Authors.Get(a.From())
	switch {
	case n.known(a.ID()):
		n.drop(a, errDuplicate)
	case n.Peers.Blocked(a.From()):
		n.drop(a, refuse(gossip.DropBlocked, nil))
	case a.Announcement != nil && !n.proven(a):
		n.checkProof(a)
	case a.author == nil:
		n.awaitAuthor(a)
	default:
		n.store(a)
	}
}

// store writes a message, and applies it once it is durable.
func (n *Node) store(a *arrival) {
	if err := n.check(a); err != nil {
		n.drop(a, err)
		return
	}
	if !archive.Retains(a.Type()) {
		n.pass(a)
		return
	}
	var receipt *governance.Receipt
	if a.Governance != nil {
		receipt = &a.receipt
	}
	n.seen.writing[a.ID()] = struct{}{}
	n.Archive.Write(a.Envelope, n.Authors.Account(a.author), receipt, func(err error) {
		if delete(n.seen.writing, a.ID()); err != nil {
			n.drop(a, refuse(gossip.DropStore, err))
			return
		}
		n.commit(a)
	})
}

// check reports why a message is not worth a write. Others may be applied before
// the write ends, so commit has the last word.
func (n *Node) check(a *arrival) error {
	if err := n.checkKey(a); err != nil {
		return err
	}
	routine := (a.Announcement != nil || a.Assessments != nil) && a.Size() <= routineSize
	if a.route != authored && !routine && archive.Retains(a.Type()) &&
		!n.Archive.HasRoom(n.Authors.Account(a.author), a.Envelope) {
		return refuse(gossip.DropQuota, nil)
	}
	if a.Governance == nil {
		return n.checkPeerMessage(a)
	}
	n.freshenView()
	n.weigh(a)
	if a.route == authored {
		return n.Book.MayPublish(a.Governance, a.receipt)
	}
	if err := n.Book.Check(a.Governance, a.receipt); !errors.Is(err, governance.ErrUnknownProposal) {
		return err
	}
	return nil
}

// weigh notes the author's standing, which a tally keeps from now on.
func (n *Node) weigh(a *arrival) {
	a.receipt.Identity = a.author.Identity
	switch a.Type() {
	case envelope.TypeVote:
		a.receipt.Weight = n.Reputation.Weight(a.author.Identity, a.receipt.At)
	case envelope.TypePropose:
		a.receipt.Weight = n.Reputation.Score(a.author.Identity)
	default:
	}
}

// checkKey refuses what a rotated key signs after its grace hour. Its last
// announcement is kept whatever its time, since that carries the identity's proof.
func (n *Node) checkKey(a *arrival) error {
	if !a.author.Retired || a.Rotation != nil || a.Announcement != nil && !a.receipt.Live {
		return nil
	}
	end, _ := n.Authors.Lineage.GraceEnd(a.From())
	if a.Time().After(end) || a.receipt.Live && a.receipt.At.After(end) {
		return refuse(gossip.DropRetiredKey, identity.ErrRotated)
	}
	return nil
}

func (n *Node) checkPeerMessage(a *arrival) error {
	switch {
	case a.Announcement != nil:
		return n.checkLatest(a, a.author.Announcement)
	case a.Assessments != nil:
		return n.checkLatest(a, a.author.Assessments)
	case a.Rotation != nil:
		return n.checkRotation(a)
	}
	return nil
}

// checkLatest lets a key's newest message of a type stand. One that is dated
// ahead was taken under a wrong clock, and gives way.
func (n *Node) checkLatest(a *arrival, held rangeset.Key) error {
	if held.ID.IsZero() || keyOf(a).Compare(held) > 0 || held.Timestamp > n.Rig.Now().Add(envelope.Tolerance).UnixMilli() {
		return nil
	}
	if a.route == synced {
		n.seen.mark(a.ID()) // or each round would fetch it again
	}
	return errSuperseded
}

func keyOf(a *arrival) rangeset.Key { return rangeset.Key{Timestamp: a.Timestamp(), ID: a.ID()} }
