package core

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/internal/authors"
	"github.com/valence-go/valence/internal/rangeset"
)

// maxAgendaWait makes a timer that is far off be set again now and then, in case
// the clock has been changed.
const maxAgendaWait = time.Hour

// commit applies a message that is durable. If the rules refuse it after all, it
// is erased.
func (n *Node) commit(a *arrival) {
	err := n.checkKey(a)
	if err == nil {
		err = n.apply(a)
	}
	if err != nil {
		if errors.Is(err, governance.ErrUnknownProposal) && a.route != authored {
			n.awaitProposal(a)
		} else {
			n.Archive.Erase(a.Envelope)
			n.drop(a, err)
		}
		n.carryOut()
		return
	}
	n.Archive.Add(a.Envelope, n.Authors.Account(a.author))
	n.Authors.Signed(a.author, a.Timestamp())
	n.observe(a)
	n.carryOut()
	n.accept(a, a.route != replayed && (a.Governance == nil || n.Book.Counts(a.Governance)))

	switch {
	case a.Rotation != nil:
		n.release(a.Rotation.New)
	case a.Type() == envelope.TypePropose:
		for _, orphan := range n.wait.orphans.Take(a.ID()) {
			n.commit(orphan)
		}
	}
}

func (n *Node) apply(a *arrival) error {
	if a.Governance != nil {
		a.receipt.Identity = a.author.Identity
		return n.Book.Apply(a.Governance, a.receipt, n.Rig.Now())
	}
	if err := n.checkPeerMessage(a); err != nil {
		return err
	}
	switch {
	case a.Announcement != nil:
		n.applyAnnouncement(a)
	case a.Assessments != nil:
		n.replace(&a.author.Assessments, keyOf(a))
		n.applyAssessments(a)
	case a.Rotation != nil:
		return n.applyRotation(a)
	}
	return nil
}

// replace discards the message that a key's newer one of the same type replaces.
func (n *Node) replace(held *rangeset.Key, by rangeset.Key) {
	n.Archive.Keep(held.ID, governance.Discard)
	*held = by
}

func (n *Node) applyAnnouncement(a *arrival) {
	author, now := a.author, n.Rig.Now()
	wasActive, wasKeeper := author.Active(now), author.Keeper
	moved := !slices.Equal(author.Addrs, a.Announcement.Addresses)
	n.replace(&author.Announcement, keyOf(a))
	n.Authors.Announce(author, a.Time())
	author.Addrs, author.Keeper = a.Announcement.Addresses, a.Announcement.Keeper
	author.Consensus, author.Since = a.Announcement.Consensus, a.Announcement.Since
	if a.route == replayed || !author.Active(now) {
		return
	}
	n.Reputation.Announced(author.Identity, now)
	n.view.stale = n.view.stale || !wasActive
	if moved || !wasActive {
		n.Peers.Moved(author.Key)
		if author.Consensus && n.Arbiter != nil {
			n.Arbiter.Search()
		}
	}
	if author.Keeper && (!wasKeeper || !wasActive) {
		n.Content.KeeperAppeared()
	}
}

func (n *Node) met(a *authors.Author) {
	n.Reputation.Meet(a.Identity, n.Rig.Now())
	n.view.stale = true
}

func (n *Node) forgotten(a *authors.Author) {
	n.replace(&a.Announcement, rangeset.Key{})
	n.replace(&a.Assessments, rangeset.Key{})
	n.Reputation.Forget(a.Identity)
}

// carryOut does what calls on the two books have left to do.
func (n *Node) carryOut() {
	effects := n.Book.Effects()
	for _, r := range effects.Retention {
		n.Archive.Keep(r.Message, r.Keeping)
	}
	n.saveNotes(effects.Notes)
	if n.Content != nil { // while loading, it has yet to read the Book
		for _, id := range effects.Listed {
			n.Content.Listed(id)
		}
	}
	for _, event := range effects.Events {
		n.react(event)
		n.emit(event)
	}
	for _, removal := range effects.Removed {
		n.removed(removal)
	}
	for _, event := range n.Reputation.Events() {
		n.view.stale = true
		n.emit(event)
	}
	n.saveReputation(n.Reputation.Changes())

	if next, ok := n.Book.Next(); ok && !next.Equal(n.nextWork) {
		n.nextWork = next
		n.agenda.Within(min(next.Sub(n.Rig.Now()), maxAgendaWait))
	}
}

func (n *Node) advance() {
	n.nextWork = time.Time{}
	n.refreshView()
}

func (n *Node) emit(event fmt.Stringer) {
	if !n.replaying {
		n.Rig.Emit(event)
	}
}

// react follows up an event of the governance Book.
func (n *Node) react(event fmt.Stringer) {
	switch e := event.(type) {
	case governance.AdoptionReported:
		n.adopted(e)
	case governance.StatusChanged:
		if e.To == governance.Ratified && !n.replaying {
			n.ratified(e.Proposal)
		}
	case governance.VersionsChanged:
		if n.record.Speaks != e.Speaks {
			n.record.Speaks = e.Speaks
			n.saveRecord()
		}
		if e.Ended {
			n.Rig.Log.Warn("this protocol version has reached its end of life", "version", e.Speaks, "adopt", e.Next.String())
		}
	}
}
