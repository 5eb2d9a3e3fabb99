package validators

import (
	"fmt"
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	minSeats = 31
	maxSeats = 100
)

// SetSize returns the seats for a network with that many agents active in the
// last month and L4 elevations in the last epoch: a 3f+1 from 31 to 100.
// A negative count is taken as 0.
func SetSize(activeAgents, elevations int) int {
	return fitSeats(min(minSeats+max(0, activeAgents)/1000+max(0, elevations)/100, maxSeats))
}

// Tolerance returns f, the most faulty validators that a set of n survives.
func Tolerance(n int) int { return (max(1, n) - 1) / 3 }

// Quorum returns the least number that is more than two thirds of n: 2f+1 of 3f+1.
func Quorum(n int) int { return max(1, n) - Tolerance(n) }

// SuperMajority returns 83% of n, rounded up.
func SuperMajority(n int) int { return shareOf(max(1, n), 8300) }

// fitSeats returns the largest 3f+1 that is at most n, for a positive n.
func fitSeats(n int) int { return 3*Tolerance(n) + 1 }

// shareOf returns a share of n, rounded up.
func shareOf(n int, share fixed.Value) int {
	const one = int(fixed.One)
	return n/one*int(share) + (n%one*int(share)+one-1)/one
}

// Validator is a seated candidate, as it stood at the draw.
type Validator struct {
	Candidate
	Weight fixed.Value `json:"weight"`
	// Ticket is zero for a founder, and for a set that stayed on.
	Ticket Hash `json:"ticket"`
	// Removed is whether an emergency motion has taken the validator's vote away.
	Removed bool `json:"removed,omitempty"`
}

func (v Validator) appendTo(m message) message {
	return v.Candidate.appendTo(m).int(int64(v.Weight)).raw(v.Ticket)
}

func byValidator(a, b Validator) int { return a.ID.Compare(b.ID) }

func cloneValidators(list []Validator) []Validator {
	list = slices.Clone(list)
	for i := range list {
		list[i].Federations = slices.Clone(list[i].Federations)
	}
	return list
}

// Set is the validators of one epoch.
type Set struct {
	Network Hash      `json:"network"`
	Epoch   uint64    `json:"epoch"`
	Start   time.Time `json:"start"`
	End     time.Time `json:"end"`
	Seed    Hash      `json:"seed"`
	// Previous is the hash of the set before, and Selection that of the draw
	// which seated this one. Each is zero if there was none.
	Previous  Hash `json:"previous"`
	Selection Hash `json:"selection"`
	// Validators is ordered by id.
	Validators []Validator `json:"validators"`
}

// Hash names the set. A removal does not change it.
func (s Set) Hash() Hash {
	m := newMessage("set", s.Network).uint(s.Epoch).time(s.Start).time(s.End).
		raw(s.Seed).raw(s.Previous).raw(s.Selection).count(len(s.Validators))
	for _, v := range s.Validators {
		m = v.appendTo(m)
	}
	return m.hash()
}

// Quorum returns the signers that a decision needs. A removal does not lower it.
func (s Set) Quorum() int { return Quorum(len(s.Validators)) }

// Has reports whether id is seated and has not been removed.
func (s Set) Has(id identity.ID) bool {
	place, seated := s.place(id)
	return seated && !s.Validators[place].Removed
}

// IDs returns the validators that have not been removed, in order.
func (s Set) IDs() []identity.ID {
	ids := make([]identity.ID, 0, len(s.Validators))
	for _, v := range s.Validators {
		if !v.Removed {
			ids = append(ids, v.ID)
		}
	}
	return ids
}

func (s Set) place(id identity.ID) (int, bool) {
	return slices.BinarySearchFunc(s.Validators, id, func(v Validator, id identity.ID) int { return v.ID.Compare(id) })
}

func (s Set) member(id identity.ID) error {
	if !s.Has(id) {
		return faults.Wrap(ErrForbidden, "%v is not a validator of epoch %d", id, s.Epoch)
	}
	return nil
}

// others counts the validators who may judge the accused.
func (s Set) others(accused identity.ID) int {
	return countOf(s.Validators, func(v Validator) bool { return !v.Removed && v.ID != accused })
}

// attest checks signatures by distinct seats. It pays no heed to removals, which
// the set's hash does not cover, and which may have come after the signing.
func (s Set) attest(batch []identity.Signed) error {
	signers := make([]bool, len(s.Validators))
	for _, signed := range batch {
		place, seated := s.place(signed.ID)
		if !seated {
			return s.member(signed.ID)
		}
		if signers[place] {
			return faults.Wrap(ErrDuplicate, "%v signs twice", signed.ID)
		}
		signers[place] = true
	}
	for i, err := range identity.VerifyBatch(batch) {
		if err != nil {
			return fmt.Errorf("signer %v: %w", batch[i].ID, err)
		}
	}
	return nil
}

func (s Set) reached(signers int) error {
	return Verdict{atLeast("signers", signers, s.Quorum())}.err(ErrNoQuorum)
}

func (s Set) clone() Set {
	s.Validators = cloneValidators(s.Validators)
	return s
}

func (s Set) check() error {
	if err := checkSeats(len(s.Validators)); err != nil {
		return err
	}
	for _, v := range s.Validators {
		if err := v.check(); err != nil {
			return fmt.Errorf("validator %v: %w", v.ID, err)
		}
	}
	return faults.Join(
		need(ascending(s.Validators, byValidator), "validators are repeated or out of order"),
		checkTime("start", s.Start),
		need(s.End.After(s.Start) && s.End.Sub(s.Start) <= year, "the epoch's end does not follow its start"),
	)
}

func checkSeats(n int) error {
	return need(n >= 1 && n <= maxSeats && n == fitSeats(n), "%d seats, needs a 3f+1 from 1 to %d", n, maxSeats)
}
