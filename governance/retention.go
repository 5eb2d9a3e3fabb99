package governance

import (
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
)

const (
	keepExpired   = 7 * day
	keepWithdrawn = 7 * day
	keepRejected  = 30 * day
	keepRatified  = 180 * day
)

// Keeping is what a node does with a stored message.
type Keeping uint8

const (
	// Serve includes the message in sync.
	Serve Keeping = iota
	// Shelve keeps it, but sends it only to a peer that asks for it by id.
	Shelve
	// Discard deletes it.
	Discard
)

// Retention changes how one message is kept.
type Retention struct {
	Message envelope.ID
	Keeping Keeping
}

// Removal names a proposal that was deleted, and its author's first key.
type Removal struct {
	Proposal envelope.ID
	Author   identity.ID
}

// horizon is when a request or proposal is deleted. An archived proposal stays
// until no late vote could bring it back.
func (m *Message) horizon() int64 {
	switch {
	case m.terms == nil && m.expires != nil:
		return min(*m.expires+keepExpired, m.at+keepRatified)
	case m.terms == nil:
		return m.at + keepRatified
	case m.terms.Governs():
		return never
	default:
		return m.terms.Deadline.UnixMilli() + keepRatified
	}
}

func (b *Book) pastHorizon(e *entry) bool {
	return b.now >= e.horizon() && (b.policy.Sure == nil || b.policy.Sure(fromMillis(e.horizon())))
}

// deleteAt is e's horizon, or when to look again if the clock that passed it is in doubt.
func (b *Book) deleteAt(e *entry) int64 {
	if at := e.horizon(); at > b.now {
		return at
	}
	return b.now + hour
}

// result is the outcome that retention and the Merkle tree go by. It leaves
// out the phase, the author's reputation and this node's adoption, which differ
// between nodes that hold the same messages.
func (b *Book) result(e *entry) Status {
	return outcome(b.tally(e, 0), b.now > e.deadline(0))
}

func (b *Book) archiveAt(e *entry) int64 {
	if e.terms.Governs() {
		return never
	}
	at := e.deadline(0)
	switch b.result(e) {
	case Ratified:
		at += keepRatified
	case Rejected:
		at += keepRejected
	default:
		at += keepExpired
	}
	if e.withdrawal != nil {
		at = min(at, e.withdrawal.at+keepWithdrawn)
	}
	return at
}

// shelve moves e into or out of the active set and the Merkle tree.
func (b *Book) shelve(e *entry) {
	archived := b.now >= b.archiveAt(e)
	b.setLeaf(e, !archived && !b.withdrawn(e) && b.result(e) != Expired)
	if archived == e.archived {
		return
	}
	e.archived = archived
	b.effects.Listed = append(b.effects.Listed, e.id)
	if archived {
		b.retainAll(e, Shelve)
		b.emit(Archived{Proposal: e.id})
	} else {
		b.retainAll(e, Serve)
	}
}

func (b *Book) remove(e *entry) {
	b.retainAll(e, Discard)
	b.schedule.set(e, never)
	if e.terms == nil {
		delete(b.requests, e.id)
		return
	}
	if !e.archived && b.now >= e.horizon() {
		b.emit(Archived{Proposal: e.id})
	}
	delete(b.proposals, e.id)
	b.setUnsettled(e, false)
	delete(b.barred, e.id)
	b.leave(e)
	b.contest.relink(e)
	b.setLeaf(e, false)
	b.setProposals(e.author, slices.DeleteFunc(b.byAuthor[e.author], func(x *entry) bool { return x == e }))
	b.effects.Listed = append(b.effects.Listed, e.id)
	b.effects.Removed = append(b.effects.Removed, Removal{e.id, e.author})
	if !e.note.IsZero() {
		b.effects.Notes = append(b.effects.Notes, Note{Proposal: e.id})
	}
}

func (b *Book) retainAll(e *entry, keeping Keeping) {
	b.retain(e.id, keeping)
	// A withdrawal is served to the end, or a node that was away would never hear of it.
	if e.withdrawal != nil && keeping != Shelve {
		b.retain(e.withdrawal.id, keeping)
	}
	for _, all := range [...]casts{e.polls[0].votes, e.polls[1].votes, e.adoptions} {
		for _, who := range all.identities() {
			for _, one := range all[who] {
				b.retain(one.id, keeping)
			}
		}
	}
}

func (b *Book) retain(id envelope.ID, keeping Keeping) {
	b.effects.Retention = append(b.effects.Retention, Retention{id, keeping})
}

func (b *Book) discard(casts []cast) {
	for _, one := range casts {
		b.retain(one.id, Discard)
	}
}
