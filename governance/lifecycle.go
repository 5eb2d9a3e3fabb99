package governance

import (
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/reputation"
)

// Status is where a proposal stands in one node's view. Until the deadline any
// status but Withdrawn and Adopted can change with the next vote.
type Status string

// The statuses.
const (
	Open       Status = "open"
	Converging Status = "converging" // the threshold is met, quorum is not
	Ratified   Status = "ratified"
	Rejected   Status = "rejected"
	Expired    Status = "expired"
	Withdrawn  Status = "withdrawn"
	Adopted    Status = "adopted" // by this node
	Barred     Status = "barred"  // held but not counted, for the phase or its author's reputation
)

// Network is a node's view of the network.
type Network struct {
	// ActiveNodes announced in the last 30 minutes, this node included.
	ActiveNodes int
	// TotalReputation is the sum over all known identities.
	TotalReputation fixed.Value
	Phase           Phase
	// Cold start runs from ColdFrom to just before ColdUntil.
	ColdFrom, ColdUntil time.Time
	// Provisional is true while the node is catching up. A proposal is not
	// closed against a provisional view.
	Provisional bool
}

// InColdStart reports whether t falls in cold start.
func (n Network) InColdStart(t time.Time) bool {
	return !t.Before(n.ColdFrom) && t.Before(n.ColdUntil)
}

// SetNetwork judges again every proposal that the view can still affect.
func (b *Book) SetNetwork(n Network, now time.Time) {
	before := b.network
	b.network = n
	b.Advance(now)
	if n == before {
		return
	}
	// The network's size changes all the time, and moves only the quorum.
	resized := before
	resized.ActiveNodes, resized.TotalReputation = n.ActiveNodes, n.TotalReputation
	affected := b.unsettled
	if n == resized {
		affected = b.turnouts.between(before, n)
	}
	for _, e := range sortedIf(affected, func(e *entry) bool { return n != resized || b.quorumMoved(e, before) }) {
		b.judge(e)
	}
	b.resolve()
}

// quorumMoved reports whether a change of size may have carried e across its quorum.
func (b *Book) quorumMoved(e *entry, before Network) bool {
	sums := e.polls[0].sums
	if e.changesVersion() {
		return true
	}
	if sums.Voters() < minVoters {
		return false
	}
	in := b.electorate(e, 0)
	quorate := sums.judgedBy(e.terms, in, b.policy.Threshold).Quorate()
	in.ActiveNodes, in.TotalReputation = before.ActiveNodes, before.TotalReputation
	return quorate != sums.judgedBy(e.terms, in, b.policy.Threshold).Quorate()
}

// Unsettled reports whether a new view of the network could change any status.
func (b *Book) Unsettled() bool { return len(b.unsettled) > 0 }

// ReviewAuthors clears the proposals of authors who have recovered from a
// penalty. A proposal that has counted once is not barred by a later penalty.
func (b *Book) ReviewAuthors(score func(identity.ID) fixed.Value) {
	for _, e := range sorted(b.barred) {
		if current := score(e.author); current < reputation.Initial {
			e.reputation = current
			continue
		}
		e.note.Cleared = true
		b.save(e)
		b.judge(e)
	}
	b.resolve()
}

func (e *entry) penalized() bool { return e.reputation < reputation.Initial && !e.note.Cleared }

// electorate returns the network as it was when the poll closed, or as it is.
func (b *Book) electorate(e *entry, round int) Electorate {
	if closing := e.note.Closings[round]; closing != nil && b.now > e.deadline(round) {
		return *closing
	}
	return Electorate{
		ActiveNodes:     b.network.ActiveNodes,
		TotalReputation: b.network.TotalReputation,
		Phase:           b.network.Phase,
		ColdStart:       b.network.InColdStart(fromMillis(min(b.now, e.deadline(round)))),
		MadeInColdStart: b.network.InColdStart(fromMillis(e.at)),
	}
}

func (b *Book) tally(e *entry, round int) Tally {
	return e.polls[round].sums.judgedBy(e.terms, b.electorate(e, round), b.policy.Threshold)
}

// bar returns why this node does not count e, or nil.
func (b *Book) bar(e *entry) error {
	var low error
	if e.penalized() {
		low = checkReputation(e.reputation)
	}
	return faults.Join(checkPhase(e.terms, b.electorate(e, 0)), low)
}

func checkReputation(score fixed.Value) error {
	if score < reputation.Initial {
		return &ReputationError{Have: score, Need: reputation.Initial}
	}
	return nil
}

// outcome is the status that the votes alone give.
func outcome(t Tally, closed bool) Status {
	switch {
	case t.Ratifies():
		return Ratified
	case t.carries(t.Reject) && (closed || t.Quorate()):
		return Rejected
	case closed:
		return Expired
	case t.carries(t.Endorse):
		return Converging
	default:
		return Open
	}
}

// judge brings everything that is derived from e up to date. The caller ends
// with resolve.
func (b *Book) judge(e *entry) {
	if b.pastHorizon(e) {
		b.remove(e)
		return
	}
	decided := e.note.Closings[e.round()] != nil
	b.close(e)
	b.enter(e)
	// A protocol change waits for the contest, or a loser would be reported
	// as ratified first.
	if e.changesVersion() && b.contest.stale {
		b.contest.waiting = append(b.contest.waiting, waiting{e, decided})
	} else {
		b.report(e, decided)
	}
	b.shelve(e)
	b.schedule.set(e, b.nextChange(e))
}

// lateClosing is more than a running node takes to notice a deadline.
const lateClosing = hour / 60

// close fixes the electorate of each poll whose deadline has passed. A protocol
// change waits until this node has seen the phase that allows it.
func (b *Book) close(e *entry) {
	settled := !e.penalized()
	if delete(b.barred, e.id); !settled {
		b.barred[e.id] = e
	}
	for round := range e.rounds() {
		if b.now <= e.deadline(round) {
			settled = false
			b.reopen(e, round)
		} else if e.note.Closings[round] == nil {
			in := b.electorate(e, round)
			if b.network.Provisional || in.Phase < phaseNeeded(e.terms) {
				settled = false
				continue
			}
			if late := b.now-e.deadline(round) > lateClosing; late && b.policy.Present != nil && in.ActiveNodes > 0 {
				then := min(max(b.policy.Present(fromMillis(e.deadline(round))), nodesNeeded(e.terms)), in.ActiveNodes)
				in.ActiveNodes, in.TotalReputation = then, in.TotalReputation*fixed.Value(then)/fixed.Value(in.ActiveNodes)
			}
			e.note.Closings[round] = &in
			b.save(e)
		}
	}
	b.setUnsettled(e, !settled)
}

// reopen forgets a closing that was made by a clock that ran ahead. One that a clock
// running behind only hides is kept.
func (b *Book) reopen(e *entry, round int) {
	if e.note.Closings[round] != nil && b.policy.Sure != nil && !b.policy.Sure(fromMillis(e.deadline(round)+1)) {
		e.note.Closings[round] = nil
		b.save(e)
	}
}

func (b *Book) report(e *entry, decided bool) {
	status, before := b.status(e), e.status
	e.status = status
	if before == "" {
		before, decided = Open, false
	}
	if status != before {
		b.emit(StatusChanged{
			Proposal: e.id, From: before, To: status, Tally: b.tally(e, e.round()),
			Revised: decided && status != Adopted && status != Withdrawn,
		})
	}
}

func (b *Book) status(e *entry) Status {
	round := e.round()
	_, adopted := e.adoptions.standing(b.policy.Self, never)
	switch {
	case adopted && e.lostTo[0].IsZero():
		return Adopted
	case b.withdrawn(e):
		return Withdrawn
	case b.bar(e) != nil:
		return Barred
	case e.lostTo[round] == envelope.ID{}:
		return outcome(b.tally(e, round), b.now > e.deadline(round))
	case round == 1 && e.closed[1]:
		return Rejected
	default:
		return Open
	}
}
