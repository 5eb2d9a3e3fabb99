package governance

import (
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

// Policy is what a node chooses for itself.
type Policy struct {
	// Self is the node's first key. Its adoptions set the Adopted status and
	// move the node to a new protocol version.
	Self identity.ID
	// Threshold is the share that ratifies. Zero means 0.67. A protocol change
	// needs at least 0.80, and a constitutional one 0.90, whatever this is.
	Threshold fixed.Value
	// Version is the protocol version that the node speaks to begin with.
	Version int
	// Present, if set, returns how many of the nodes that are active now existed
	// at an earlier time. A poll that the node learns of long after its deadline is
	// closed against those, so that growth since then does not undo it. For a
	// protocol change they count as no fewer than its phase needs.
	Present func(at time.Time) int
	// Sure, if set, reports whether a time has truly come, whatever the clock says.
	// Nothing is deleted for its age until it has, so a clock that jumps ahead and
	// back loses nothing. When the clock goes back before a deadline that has not
	// come, that poll's closing is forgotten.
	Sure func(at time.Time) bool
}

// Book is one node's record of requests, proposals and votes. It is not safe
// for concurrent use.
type Book struct {
	policy  Policy
	network Network
	now     int64

	requests  map[envelope.ID]*entry
	proposals map[envelope.ID]*entry
	byAuthor  map[identity.ID][]*entry // oldest first
	restored  map[envelope.ID]Note

	unsettled map[envelope.ID]*entry // those that a new view of the network can change
	barred    map[envelope.ID]*entry // those that wait for their author to recover
	turnouts  turnouts
	contest   contest
	schedule  schedule
	root      *Root // nil when the leaves have changed
	leaves    int
	effects   Effects
}

// entry is a request or a proposal with all that refers to it.
type entry struct {
	*Message
	author identity.ID
	note   Note
	// reputation is the author's, while that keeps the proposal from counting.
	reputation fixed.Value

	polls      [2]poll // the second is for a protocol change that was reopened
	adoptions  casts
	withdrawal *Message

	status   Status
	archived bool
	leaf     bool
	passes   [2]bool // for each poll
	closed   [2]bool
	lostTo   [2]envelope.ID

	filed turnout
	due   int64
	slot  int // in the schedule, or -1
}

// NewBook returns an empty Book.
func NewBook(policy Policy) *Book {
	if policy.Threshold == 0 {
		policy.Threshold = standardThreshold
	}
	b := &Book{
		policy:    policy,
		requests:  map[envelope.ID]*entry{},
		proposals: map[envelope.ID]*entry{},
		byAuthor:  map[identity.ID][]*entry{},
		restored:  map[envelope.ID]Note{},
		unsettled: map[envelope.ID]*entry{},
		barred:    map[envelope.ID]*entry{},
		turnouts:  newTurnouts(),
		contest:   contest{passing: map[envelope.ID]*entry{}},
	}
	b.contest.versions = b.versionsFrom(policy.Version)
	return b
}

// Check reports why Apply would refuse m, and changes nothing. What it accepts
// does not depend on the node's view of the network.
func (b *Book) Check(m *Message, r Receipt) error {
	if m.typ == envelope.TypeRequest || m.typ == envelope.TypePropose {
		switch {
		case b.requests[m.id] != nil || b.proposals[m.id] != nil:
			return ErrDuplicate
		case r.At.UnixMilli() >= m.horizon():
			return ErrArchived
		case m.typ == envelope.TypePropose:
			return b.checkRate(r.Identity, m.stamp)
		}
		return nil
	}
	e := b.proposals[m.target]
	if e == nil {
		return ErrUnknownProposal
	}
	switch m.typ {
	case envelope.TypeWithdraw:
		return e.checkWithdrawal(m, r)
	case envelope.TypeVote:
		return e.checkVote(m, r)
	default:
		return e.adoptions.admits(r.Identity, m)
	}
}

// Apply records m, or returns what Check would.
func (b *Book) Apply(m *Message, r Receipt, now time.Time) error {
	b.Advance(now)
	if err := b.Check(m, r); err != nil {
		return err
	}
	switch m.typ {
	case envelope.TypeRequest:
		b.addRequest(m, r)
	case envelope.TypePropose:
		b.addProposal(m, r)
	default:
		b.addResponse(b.proposals[m.target], m, r)
	}
	b.resolve()
	return nil
}

func (b *Book) addRequest(m *Message, r Receipt) {
	e := &entry{Message: m, author: r.Identity, slot: -1}
	b.requests[m.id] = e
	b.emit(Requested{ID: m.id, Author: m.from, Title: m.title})
	b.schedule.set(e, m.horizon())
}

func (b *Book) addProposal(m *Message, r Receipt) {
	e := &entry{Message: m, author: r.Identity, reputation: r.Weight, note: b.restored[m.id], slot: -1}
	delete(b.restored, m.id)
	b.proposals[m.id] = e
	b.contest.relink(e)
	b.emit(Proposed{ID: m.id, Author: m.from, Title: m.title})
	b.effects.Listed = append(b.effects.Listed, m.id)
	b.judge(e)
	b.enrol(r.Identity, e)
}

func (b *Book) addResponse(e *entry, m *Message, r Receipt) {
	if e.archived && m.typ != envelope.TypeWithdraw {
		b.retain(m.id, Shelve)
	}
	switch m.typ {
	case envelope.TypeWithdraw:
		b.setWithdrawal(e, m)
	case envelope.TypeVote:
		b.discard(e.polls[e.pollAt(m.at)].add(r.Identity, cast{m, r.Weight}, e.withdrawnAt()))
		b.emit(Voted{ID: m.id, Proposal: e.id, Voter: m.from, Stance: m.stance, Weight: r.Weight})
	default:
		b.discard(e.adoptions.add(r.Identity, cast{Message: m}))
		b.emit(AdoptionReported{ID: m.id, Proposal: e.id, Adopter: m.from, Success: m.success})
		b.contest.stale = b.contest.stale || r.Identity == b.policy.Self
	}
	b.judge(e)
}

func (b *Book) setWithdrawal(e *entry, m *Message) {
	if e.withdrawal != nil {
		b.retain(e.withdrawal.id, Discard)
	}
	e.withdrawal = m
	e.recount()
}

func (e *entry) recount() {
	for i := range e.polls {
		e.polls[i].recount(e.withdrawnAt())
	}
}

// checkWithdrawal lets the author's earliest withdrawal stand.
func (e *entry) checkWithdrawal(m *Message, r Receipt) error {
	switch {
	case r.Identity != e.author:
		return ErrNotAuthor
	case e.terms.Governs() && m.at > e.deadline(0):
		return &DeadlineError{e.terms.Deadline, fromMillis(m.at)}
	case e.withdrawal == nil:
		return nil
	case e.withdrawal.id == m.id:
		return ErrDuplicate
	case e.withdrawal.compare(m.stamp) < 0:
		return ErrSuperseded
	}
	return nil
}

func (e *entry) checkVote(m *Message, r Receipt) error {
	round, at := e.pollAt(m.at), m.at
	if r.Live {
		at = max(at, r.At.UnixMilli())
	}
	if deadline := e.deadline(round); at > deadline {
		return &DeadlineError{fromMillis(deadline), fromMillis(at)}
	}
	return e.polls[round].votes.admits(r.Identity, m)
}

// withdrawn reports whether a withdrawal has effect. None undoes a protocol change
// that its votes ratify, since its author could date one back at any time.
func (b *Book) withdrawn(e *entry) bool {
	return e.withdrawal != nil && !b.irrevocable(e)
}

func (b *Book) irrevocable(e *entry) bool { return e.terms.Governs() && b.tally(e, 0).Ratifies() }

// withdrawnAt returns the time after which votes on e do not count.
func (e *entry) withdrawnAt() int64 {
	if e.withdrawal == nil || e.terms.Governs() {
		return never
	}
	return e.withdrawal.at
}
