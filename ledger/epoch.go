package ledger

import (
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/validators"
)

const (
	// watches is how often in an epoch a validator must show that it is there.
	watches = 12
	// activeWithin is how lately an agent must have sent a transaction to count toward the size of the set.
	activeWithin = 30 * day
)

// attend shows that a validator is there in one twelfth of an epoch. It is a duty.
type attend struct {
	Epoch uint64 `json:"epoch"`
	Watch int64  `json:"watch"`
	// Opening ties it to the epoch's first state, so that it cannot be signed before.
	Opening Hash `json:"opening"`
}

func (s *State) attendance() attend { return attend{s.Epoch(), s.head.Watch, s.head.Opening.Hash} }

func (a attend) apply(s *State, tx *Transaction) error {
	switch err := s.needSeat(tx); {
	case err != nil:
		return err
	case a != s.attendance():
		return faults.Wrap(ErrForbidden, "it is watch %d of epoch %d", s.head.Watch, s.Epoch())
	case slices.Contains(s.head.Present, tx.From()):
		return ErrRepeated
	}
	s.head.Present = append(s.head.Present, tx.From())
	return nil
}

func (s *State) watch() int64 {
	set := s.seated(s.Epoch())
	return int64(s.head.Time.Sub(set.Start) / max(set.End.Sub(set.Start)/watches, time.Hour))
}

// changeWatch records a watch that is over. One that a quorum did not attend was
// the network's failure, and counts against nobody.
func (s *State) changeWatch() error {
	if s.watch() == s.head.Watch {
		return nil
	}
	set := s.Set()
	present := slices.DeleteFunc(s.head.Present, func(id identity.ID) bool { return !set.Has(id) })
	s.head.Watch, s.head.Present = s.watch(), nil
	if len(present) < set.Quorum() {
		return nil
	}
	return s.touched(epochKey, s.epoch.RecordRound(present, nil))
}

// advancePhase closes registration, or holds the draw, when that is due.
func (s *State) advancePhase() error {
	now, phase := s.head.Time, s.epoch.Phase()
	if now.Before(s.epoch.Due()) || phase == validators.PhaseHandingOff {
		return nil
	}
	s.touch(epochKey, stakesKey)
	if phase == validators.PhaseRegistering {
		return s.closeRegistration()
	}
	var pending []Hash
	for _, content := range sortedHashes(s.ballots) {
		pending = append(pending, s.ballots[content].Vote.Proposal().ID())
	}
	selection, err := s.epoch.Select(s.stakes, pending, now)
	s.head.Ticketed = nil
	s.emit(Drawn{selection})
	return err
}

func (s *State) closeRegistration() error {
	s.takeViews()
	var agents []validators.Agent
	for _, id := range s.stakes.Agents() {
		agents = append(agents, s.validatorAgent(id))
	}
	active := 0
	for _, a := range s.accounts {
		if s.head.Time.Sub(a.Active) <= activeWithin {
			active++
		}
	}
	return s.epoch.CloseRegistration(s.stakes, agents, validators.SetSize(active, s.head.Elevations), Hash(s.head.Root), s.head.Time)
}

// handOver ends the epoch with this round, if its time is up and a quorum has signed.
func (s *State) handOver() error {
	if s.epoch.Phase() != validators.PhaseHandingOff || s.head.Time.Before(s.epoch.Due()) {
		return nil
	}
	transition, err := s.epoch.Advance(s.stakes, s.head.Time)
	if errors.Is(err, validators.ErrNoQuorum) {
		return nil
	} else if err != nil {
		return err
	}
	s.touch(epochKey, stakesKey, attestationsKey, transitionPrefix+strconv.Itoa(len(s.transitions)))
	s.transitions = append(s.transitions, transition)
	s.attestations.Prune(s.head.Time)
	for _, id := range sortedIDs(s.endorsements) {
		s.touch(endorsementPrefix + id.String())
	}
	for _, id := range sortedHashes(s.polls) {
		s.touch(pollPrefix + id.String())
	}
	clear(s.endorsements)
	clear(s.polls)
	h := &s.head
	h.OriginRound, h.OriginRoot, h.Opening = h.Round, h.Root, opening{}
	h.Watch, h.Present, h.Elevations = s.watch(), nil, 0
	s.emit(Seated{s.Set(), len(transition.Signatures)})
	return faults.Join(s.advanceCases(), s.advanceBallots())
}

// publish gives a candidate's ticket to the open draw. It is a duty.
type publish struct {
	Ticket validators.Ticket `json:"ticket"`
}

func (p publish) apply(s *State, _ *Transaction) error {
	err := s.epoch.AddTicket(p.Ticket, s.head.Time)
	if err == nil {
		s.head.Ticketed = append(s.head.Ticketed, p.Ticket.Candidate)
	}
	return s.touched(epochKey, err)
}

// handOff is an outgoing validator's signature on the handoff. It is a duty.
type handOff struct{ validators.Endorsement }

func (h handOff) apply(s *State, _ *Transaction) error {
	return s.touched(epochKey, s.epoch.AddSignature(h.Endorsement))
}

// acknowledge is an incoming validator's receipt for the handoff. It is a duty.
type acknowledge struct{ validators.Endorsement }

func (a acknowledge) apply(s *State, _ *Transaction) error {
	return s.touched(epochKey, s.epoch.AddAcknowledgment(a.Endorsement))
}

// Approve backs a change of a parameter or a use of an emergency power. The
// approval is from [validators.Motion.Sign].
type Approve struct {
	Motion   validators.Motion      `json:"motion"`
	Approval validators.Endorsement `json:"approval"`
}

func (a Approve) apply(s *State, _ *Transaction) error {
	_, err := s.epoch.Approve(a.Motion, a.Approval)
	return s.touched(epochKey, err)
}
