package validators

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/valence-go/valence/internal/faults"
)

// VotingPeriod is how long one round of an elevation is open.
const VotingPeriod = 48 * time.Hour

// ErrPaused reports that an emergency motion has stopped elevations.
var ErrPaused = errors.New("elevations are paused")

// Outcome is where an elevation stands.
type Outcome string

// The outcomes. OutcomeElevated and OutcomeRejected are final.
const (
	OutcomeVoting   Outcome = "voting"
	OutcomeElevated Outcome = "elevated"
	OutcomeRejected Outcome = "rejected"
	// OutcomeDeferred had no quorum either way, and is voted on again next epoch.
	OutcomeDeferred Outcome = "deferred"
)

// Crossing is how an elevation entered a new epoch.
type Crossing string

// The crossings. The zero value is none.
const (
	// CrossingFinalized had a quorum of votes, or ran out of time, under the old set, and
	// ended there. If it ended as [OutcomeDeferred], a new round opens.
	CrossingFinalized Crossing = "finalized"
	// CrossingRestarted had votes from under half of the old set. A new round opens.
	CrossingRestarted Crossing = "restarted"
	// CrossingInherited goes on, with the votes of those who are still seated.
	CrossingInherited Crossing = "inherited"
)

// Elevation is the vote on one proposal. [Propose] makes one.
type Elevation struct{ state elevationState }

type elevationState struct {
	Proposal Proposal `json:"proposal"`
	Outcome  Outcome  `json:"outcome"`
	Round    uint32   `json:"round"`
	// Epoch and Seats are of the set that is voting, or that decided.
	Epoch uint64 `json:"epoch"`
	Seats int    `json:"seats"`
	// Deadline ends the round. After an outcome it is when that was reached.
	Deadline time.Time `json:"deadline"`
	Votes    []Vote    `json:"votes"`
}

// Propose opens the vote on a proposal that meets all its requirements.
func Propose(e *Epoch, p Proposal, now time.Time) (*Elevation, error) {
	p.At = stamp(p.At)
	el := &Elevation{elevationState{Proposal: p}}
	if err := cmp.Or(el.under(e, now), p.check()); err != nil {
		return nil, err
	}
	if e.Paused() {
		return nil, ErrPaused
	}
	// A second vote under the same id would look like a double vote.
	if p.At.Before(e.state.Set.Start) {
		return nil, faults.Wrap(ErrStep, "the proposal dates from an earlier epoch")
	}
	el.open(e.state.Set, now)
	return el, nil
}

// Proposal returns what is voted on.
func (el *Elevation) Proposal() Proposal { return el.state.Proposal }

// Outcome returns where the elevation stands.
func (el *Elevation) Outcome() Outcome { return el.state.Outcome }

// Deadline returns the end of the round or, once there is an outcome, when that was reached.
func (el *Elevation) Deadline() time.Time { return el.state.Deadline }

// Votes returns the votes of the latest round, ordered by voter.
func (el *Elevation) Votes() []Vote { return cloneVotes(el.state.Votes) }

// Tally returns the approvals and the rejections, each against the quorum.
func (el *Elevation) Tally() (approval, rejection Criterion) {
	count := func(choice Choice) int {
		return countOf(el.state.Votes, func(v Vote) bool { return v.Choice == choice })
	}
	quorum := Quorum(el.state.Seats)
	return atLeast("approvals", count(Approve), quorum), atLeast("rejections", count(Reject), quorum)
}

// Ballot returns a vote in the present round, to be signed.
func (el *Elevation) Ballot(choice Choice, findings Findings, now time.Time) Vote {
	s := el.state
	return Vote{
		Network: s.Proposal.Network, Proposal: s.Proposal.ID(), Round: s.Round, Epoch: s.Epoch,
		Choice: choice, Findings: findings, At: now,
	}
}

// AddVote counts a vote. The one that completes a quorum decides the outcome.
// After [ErrDuplicate], try [ProveDoubleVote] with the voter's earlier vote.
func (el *Elevation) AddVote(e *Epoch, v Vote, now time.Time) error {
	s, set := &el.state, e.state.Set
	if err := cmp.Or(el.under(e, now), v.check()); err != nil {
		return err
	}
	place, voted := slices.BinarySearchFunc(s.Votes, v, byVoter)
	switch {
	case v.Network != set.Network:
		return ErrNetwork
	case v.Proposal != s.Proposal.ID():
		return faults.Wrap(ErrInvalid, "the vote is on another proposal")
	case s.Epoch != set.Epoch:
		return faults.Wrap(ErrStep, "the elevation is still in epoch %d", s.Epoch)
	case v.Round != s.Round || v.Epoch != s.Epoch:
		return faults.Wrap(ErrStep, "the vote is not for round %d in epoch %d", s.Round, s.Epoch)
	case !set.Has(v.Signer):
		return set.member(v.Signer)
	case voted:
		return faults.Wrap(ErrDuplicate, "%v has voted", v.Signer)
	case el.final():
		return faults.Wrap(ErrStep, "the proposal is %s", s.Outcome)
	case s.Outcome == OutcomeDeferred || !now.Before(s.Deadline):
		return ErrLate
	case e.Paused():
		return ErrPaused
	}
	if err := v.message().verify(v.Endorsement); err != nil {
		return err
	}
	s.Votes = slices.Insert(s.Votes, place, v.clone())
	el.decide(e, now)
	return nil
}

// Advance applies the deadline, and carries the elevation into a new epoch.
func (el *Elevation) Advance(e *Epoch, now time.Time) (Crossing, error) {
	s, set := &el.state, e.state.Set
	if err := el.under(e, now); err != nil {
		return "", err
	}
	crossing := CrossingFinalized
	switch {
	case s.Epoch == set.Epoch:
		el.decide(e, now)
		return "", nil
	case el.final():
		return CrossingFinalized, nil
	case s.Outcome == OutcomeDeferred || !s.Deadline.After(set.Start) || len(s.Votes) >= Quorum(s.Seats):
		s.Round, s.Votes = s.Round+1, nil
	case 2*len(s.Votes) < s.Seats:
		crossing, s.Round, s.Votes = CrossingRestarted, s.Round+1, nil
	default:
		crossing = CrossingInherited
	}
	el.open(set, now)
	el.decide(e, now)
	return crossing, nil
}

// Certificate returns the proof of the elevation, and false unless it is [OutcomeElevated].
func (el *Elevation) Certificate() (Certificate, bool) {
	if el.state.Outcome != OutcomeElevated {
		return Certificate{}, false
	}
	approvals := slices.DeleteFunc(el.Votes(), func(v Vote) bool { return v.Choice != Approve })
	return Certificate{el.state.Proposal, el.state.Epoch, approvals}, true
}

// Frivolous reports whether a quorum rejected the proposal and found its
// requirements unmet. The proposer then forfeits its stake.
func (el *Elevation) Frivolous() bool {
	unfounded := countOf(el.state.Votes, func(v Vote) bool { return v.Choice == Reject && !v.Findings.RequirementsMet })
	return el.state.Outcome == OutcomeRejected && unfounded >= Quorum(el.state.Seats)
}

func (el *Elevation) final() bool {
	return el.state.Outcome == OutcomeElevated || el.state.Outcome == OutcomeRejected
}

func (el *Elevation) under(e *Epoch, now time.Time) error {
	set := e.state.Set
	if set.Network != el.state.Proposal.Network || len(set.Validators) == 0 {
		return ErrNetwork
	}
	if set.Epoch < el.state.Epoch {
		return faults.Wrap(ErrStep, "the elevation has reached epoch %d", el.state.Epoch)
	}
	return checkTime("now", now)
}

func (el *Elevation) open(set Set, now time.Time) {
	s := &el.state
	s.Outcome, s.Epoch, s.Seats, s.Deadline = OutcomeVoting, set.Epoch, len(set.Validators), stamp(now).Add(VotingPeriod)
}

// decide drops the votes that no longer count, and ends the round if it is over.
func (el *Elevation) decide(e *Epoch, now time.Time) {
	s, set := &el.state, e.state.Set
	if s.Outcome != OutcomeVoting {
		return
	}
	s.Votes = slices.DeleteFunc(s.Votes, func(v Vote) bool { return !set.Has(v.Signer) || !v.countsIn(set) })
	approval, rejection := el.Tally()
	switch {
	case !now.Before(s.Deadline):
		s.Outcome = OutcomeDeferred
	case e.Paused():
	case approval.Met():
		s.Outcome, s.Deadline = OutcomeElevated, stamp(now)
	case rejection.Met():
		s.Outcome, s.Deadline = OutcomeRejected, stamp(now)
	}
}

// MarshalJSON saves the state.
func (el Elevation) MarshalJSON() ([]byte, error) { return save("elevation", el.state) }

// UnmarshalJSON restores the state. It checks its shape, not its signatures.
func (el *Elevation) UnmarshalJSON(data []byte) error { return restore("elevation", data, &el.state) }

func (s elevationState) check() error {
	approval, rejection := (&Elevation{s}).Tally()
	err := faults.Join(
		s.Proposal.check(), checkSeats(s.Seats),
		need(len(s.Votes) <= s.Seats && ascending(s.Votes, byVoter), "votes are too many, repeated or out of order"),
		need(s.Outcome == OutcomeVoting || s.Outcome == OutcomeDeferred || s.Outcome == OutcomeElevated && approval.Met() ||
			s.Outcome == OutcomeRejected && rejection.Met(), "the outcome does not follow from the votes"),
	)
	id := s.Proposal.ID()
	for _, v := range s.Votes {
		err = cmp.Or(err, v.check(), need(v.Proposal == id && v.Round == s.Round, "a vote is from another round"))
	}
	return err
}
