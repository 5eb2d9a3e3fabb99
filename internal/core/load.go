package core

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/internal/authors"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/journal"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/reputation"
)

// load rebuilds the node's state from its Store. Nothing is written until it
// has returned, so data that it refuses stays as it was.
func (n *Node) load(ctx context.Context) (err error) {
	if err := n.loadRecord(); err != nil {
		return err
	}
	n.watchClock(0)
	n.Archive = archive.New(n.Rig.Journal, n.cfg.MessageQuota)
	n.prover = authors.NewProver(n.Rig, n.cfg.Difficulty, n.cfg.Segments)
	n.Reputation = reputation.NewBook(n.cfg.Reputation)
	n.Book = governance.NewBook(governance.Policy{
		Self: n.record.Identity, Threshold: n.cfg.Threshold, Version: max(n.cfg.Version, n.record.Speaks),
		Present: func(at time.Time) int { return n.Authors.Present(at) },
		Sure:    n.sure,
	})
	n.agenda = loop.NewAlarm(n.Rig.Loop, n.advance)
	n.own = own{started: n.Rig.Loop.Now(), addressCheck: loop.NewAlarm(n.Rig.Loop, n.checkAddresses)}
	n.view = view{countedAt: n.own.started, wokeAt: n.own.started}
	n.inbox.pacer = loop.NewPacer(n.Rig.Loop, n.openNext)
	n.wait, n.seen = n.newWaiting(), newSeen()
	if n.Authors, err = authors.Load(n.Rig); err != nil {
		return err
	}
	if err := errors.Join(n.loadReputation(), n.loadNotes()); err != nil {
		return err
	}
	if err := n.replay(ctx); err != nil {
		return err
	}
	if err := n.chooseKey(); err != nil {
		return err
	}
	n.refreshView()
	return n.assemble()
}

func (n *Node) loadReputation() error {
	return n.cfg.Store.Scan(reputationPrefix, func(key string, value []byte) error {
		id := []byte(key[len(reputationPrefix):])
		if len(id) != len(identity.ID{}) {
			return journal.Damaged(key, errors.New("wrong length"))
		}
		return journal.Damaged(key, n.Reputation.Restore(reputation.Saved{Identity: identity.ID(id), Data: value}))
	})
}

func (n *Node) loadNotes() error {
	return n.cfg.Store.Scan(notePrefix, func(key string, value []byte) error {
		var note governance.Note
		err := json.Unmarshal(value, &note)
		n.Book.Restore(note)
		return journal.Damaged(key, err)
	})
}

// replay applies the stored messages again, with no events.
func (n *Node) replay(ctx context.Context) error {
	// An identity whose record a crash lost is observed again from its messages.
	unsaved, signed := map[identity.ID]bool{}, map[*authors.Author][]int64{}
	for _, a := range n.Authors.All() {
		unsaved[a.Key] = n.Reputation.Meet(a.Key, n.Rig.Now())
	}
	n.Authors.Met, n.Authors.Forgotten = n.met, n.forgotten

	n.replaying = true
	defer func() { n.replaying = false }()
	n.refreshView()
	err := archive.Replay(n.cfg.Store, func(s archive.Stored) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		m, err := n.Rig.Reader.Read(s.Envelope)
		if err != nil {
			return err
		}
		a := &arrival{Message: m, route: replayed, receipt: s.Receipt, author: n.Authors.Ensure(m.From())}
		if n.commit(a); unsaved[a.author.Identity] {
			signed[a.author] = append(signed[a.author], m.Timestamp())
		}
		return nil
	})
	// Only now is it known which keys belong to an identity that has its record.
	for _, author := range n.Authors.All() {
		for _, timestamp := range signed[author] {
			if unsaved[author.Identity] {
				n.Reputation.Observe(author.Identity, time.UnixMilli(timestamp))
			}
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

// chooseKey takes the key that the stored rotations make current.
func (n *Node) chooseKey() error {
	current := n.Authors.Lineage.Current(n.record.Identity)
	for _, key := range n.cfg.Keys {
		if key.ID() == current {
			n.Rig.Key = key
			return nil
		}
	}
	given := n.cfg.Keys[0].ID()
	if n.Authors.Lineage.Current(given) == current {
		return faults.Wrap(ErrWrongKey, "%s has been rotated to %s", given, current)
	}
	return faults.Wrap(ErrWrongKey, "it needs %s, not %s", current, given)
}
