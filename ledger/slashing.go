package ledger

import (
	"slices"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/validators"
)

// Report opens a case against a validator. Unavailability must show in the epoch's
// handoff, and validators report it by themselves.
type Report struct {
	Accused identity.ID        `json:"accused"`
	Offence validators.Offence `json:"offence"`
	Epoch   uint64             `json:"epoch"`
	// Evidence is the hash of what the reporter shows the validators.
	Evidence Hash `json:"evidence"`
}

func (r Report) apply(s *State, tx *Transaction) error {
	if r.Offence == validators.OffenceUnavailability {
		// Every validator answers such a case, so none may be opened idly.
		if absentees, _, _ := s.absent(r.Epoch); !slices.Contains(absentees, r.Accused) {
			return faults.Wrap(ErrForbidden, "no handoff shows %v absent in epoch %d", r.Accused, r.Epoch)
		}
		if s.reportedAbsent(r.Accused, r.Epoch) {
			return faults.Wrap(ErrRepeated, "the absence has a case")
		}
	}
	report := validators.Report{Accused: r.Accused, Reporter: tx.From(), Offence: r.Offence, Epoch: r.Epoch, Evidence: r.Evidence}
	return s.moved(s.stakes.Report(report, s.Set(), s.head.Time))
}

func (s *State) reportedAbsent(id identity.ID, epoch uint64) bool {
	return slices.ContainsFunc(s.stakes.Cases(), func(c validators.Case) bool {
		return c.Accused == id && c.Epoch == epoch && c.Offence == validators.OffenceUnavailability
	})
}

// Judge is a validator's vote in a case. In a case of absence it is a duty.
type Judge struct {
	Judgement validators.Judgement `json:"judgement"`
}

func (j Judge) apply(s *State, _ *Transaction) error {
	c, err := s.stakes.Judge(j.Judgement, s.Set(), s.head.Time)
	if c.Status == validators.CasePending || c.Status == validators.CaseAppealed {
		return s.touched(stakesKey, err)
	}
	return s.moved(c, err)
}

// Appeal asks for a second vote on a case that was confirmed against the sender.
type Appeal struct {
	Case Hash `json:"case"`
}

func (a Appeal) apply(s *State, tx *Transaction) error {
	return s.moved(s.stakes.Appeal(a.Case, tx.From(), s.head.Time))
}

// ProveEquivocation shows two votes of one validator in one consensus round. It
// costs the stake and 80% of the reputation that is left, once in an epoch.
type ProveEquivocation struct {
	Epoch uint64                 `json:"epoch"`
	Proof consensus.Equivocation `json:"proof"`
}

func (p ProveEquivocation) apply(s *State, tx *Transaction) error {
	if err := p.Proof.Verify((machine{s}).CommitteeID(p.Epoch)); err != nil {
		return err
	}
	return s.convict(validators.Report{
		Accused: p.Proof.A.Arbiter, Reporter: tx.From(), Offence: validators.OffenceEquivocation, Epoch: p.Epoch, Evidence: Hash(p.Proof.Hash()),
	}, nil)
}

// ProveDoubleVote shows two choices of one validator in one round of an L4 vote.
type ProveDoubleVote struct {
	A validators.Vote `json:"a"`
	B validators.Vote `json:"b"`
}

func (p ProveDoubleVote) apply(s *State, tx *Transaction) error {
	return s.convict(validators.ProveDoubleVote(s.network, tx.From(), p.A, p.B))
}

// ProveDoubleHandoff shows one validator's signatures on two handoffs of an epoch.
type ProveDoubleHandoff struct {
	A       validators.Handoff     `json:"a"`
	B       validators.Handoff     `json:"b"`
	SignedA validators.Endorsement `json:"signed_a"`
	SignedB validators.Endorsement `json:"signed_b"`
}

func (p ProveDoubleHandoff) apply(s *State, tx *Transaction) error {
	return s.convict(validators.ProveDoubleHandoff(s.network, tx.From(), p.A, p.B, p.SignedA, p.SignedB))
}

func (s *State) convict(report validators.Report, err error) error {
	if err != nil {
		return err
	}
	return s.moved(s.stakes.Convict(report, s.Set(), s.head.Time))
}

// moved takes the result of a step that gave a case a new status, and carries a
// slashing through to reputation.
func (s *State) moved(c validators.Case, err error) error {
	if err != nil {
		return err
	}
	s.touch(stakesKey)
	s.emit(CaseMoved{c})
	if c.Status != validators.CaseExecuted {
		return nil
	}
	s.adjust(c.Accused, -c.Slashed.Total())
	s.adjust(c.Reporter, c.Slashed.Reporter)
	if c.Offence == validators.OffenceEquivocation {
		s.adjust(c.Accused, -s.accounts[c.Accused].reputation().Mul(consensus.ReputationPenalty))
	}
	return nil
}

func (s *State) advanceCases() error {
	cases, err := s.stakes.Advance(s.Set(), s.head.Time)
	for _, c := range cases {
		err = s.moved(c, err)
	}
	return err
}
