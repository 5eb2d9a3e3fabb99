package ledger

import (
	"crypto/sha256"
	"slices"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/strictjson"
)

// maxPolls is how many findings one validator may open in an epoch.
const maxPolls = 16

// poll counts a validator toward a finding, and carries that out once a quorum has
// sent the very same step.
func (s *State) poll(tx *Transaction, carryOut func(federation.Tally) (federation.Effects, error)) error {
	data, err := strictjson.Marshal(tx.step)
	if err = faults.Join(err, s.needSeat(tx)); err != nil {
		return err
	}
	id, set := Hash(sha256.Sum256(append([]byte(kindOf(tx.step)), data...))), s.Set()
	backers := slices.DeleteFunc(slices.Clone(s.polls[id]), func(id identity.ID) bool { return !set.Has(id) })
	opened := 0
	for _, other := range s.polls {
		if len(other) > 0 && other[0] == tx.From() {
			opened++
		}
	}
	switch {
	case slices.Contains(backers, tx.From()):
		return ErrRepeated
	case len(backers) == 0 && opened >= maxPolls:
		return faults.Wrap(ErrLimit, "the sender has %d findings open", opened)
	case len(backers)+1 < set.Quorum():
		s.polls[id] = append(backers, tx.From())
	default:
		backing := len(backers) + 1
		if err := s.effected(carryOut(federation.Tally{For: uint32(backing), Against: uint32(len(set.Validators) - backing)})); err != nil {
			return err
		}
		delete(s.polls, id)
	}
	s.touch(pollPrefix + id.String())
	return nil
}

// Investigate opens an investigation of federations. One validator is enough for
// evidence of the kind [federation.TriggerReport]; any other takes the same step
// from a quorum.
type Investigate struct {
	Targets  []federation.ID     `json:"targets"`
	Evidence federation.Evidence `json:"evidence"`
}

func (i Investigate) apply(s *State, tx *Transaction) error {
	open := func(vote federation.Tally) (federation.Effects, error) {
		return s.registry.Investigate(i.Targets, i.Evidence, vote)
	}
	if i.Evidence.Kind != federation.TriggerReport {
		return s.poll(tx, open)
	}
	if err := s.needSeat(tx); err != nil {
		return err
	}
	return s.effected(open(federation.Tally{}))
}

// Testify adds a validator's evidence to an open investigation.
type Testify struct {
	Investigation federation.InvestigationID `json:"investigation"`
	Evidence      federation.Evidence        `json:"evidence"`
}

func (t Testify) apply(s *State, tx *Transaction) error {
	if err := s.needSeat(tx); err != nil {
		return err
	}
	return s.registry.Testify(t.Investigation, t.Evidence)
}

// Resolve closes the evidence of an investigation before its time. It takes a quorum.
type Resolve struct {
	Investigation federation.InvestigationID `json:"investigation"`
}

func (r Resolve) apply(s *State, tx *Transaction) error {
	return s.poll(tx, func(federation.Tally) (federation.Effects, error) { return s.registry.Resolve(r.Investigation) })
}

// Decide concludes an investigation that is under review. It takes a quorum.
type Decide struct {
	Investigation federation.InvestigationID `json:"investigation"`
	Sybil         bool                       `json:"sybil"`
}

func (d Decide) apply(s *State, tx *Transaction) error {
	return s.poll(tx, func(vote federation.Tally) (federation.Effects, error) {
		if !d.Sybil {
			vote.For, vote.Against = vote.Against, vote.For
		}
		return s.registry.Decide(d.Investigation, vote)
	})
}

// Condemn is a quorum's finding that beliefs were a coordinated false claim. That
// overturns the verifications which confirmed them.
type Condemn struct {
	Beliefs []federation.BeliefID `json:"beliefs"`
}

func (c Condemn) apply(s *State, tx *Transaction) error {
	return s.poll(tx, func(federation.Tally) (federation.Effects, error) {
		effects, err := s.registry.Condemn(c.Beliefs...)
		if err != nil {
			return effects, err
		}
		for _, id := range c.Beliefs {
			belief, _ := s.registry.Belief(id) // Condemn has found it
			for _, v := range belief.Verifications {
				if a := s.accounts[s.holder(v.Verifier)]; v.Confirms && a != nil && a.Upheld > 0 {
					s.account(a.ID).Upheld--
				}
			}
		}
		return effects, nil
	})
}
