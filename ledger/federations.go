package ledger

import (
	"cmp"
	"slices"
	"strings"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/validators"
)

// suffer reports what the registry has done, and takes its penalties from reputations.
func (s *State) suffer(effects federation.Effects) {
	for _, alert := range effects.Alerts {
		s.emit(Alerted{alert})
	}
	for _, id := range effects.Investigations {
		if investigation, err := s.registry.Investigation(id); err == nil {
			s.emit(Investigated{investigation})
		}
	}
	for _, penalty := range effects.Penalties {
		if s.emit(Penalized{penalty}); !penalty.Agent.IsZero() {
			s.adjust(penalty.Agent, -penalty.Amount)
		}
	}
}

func (s *State) effected(effects federation.Effects, err error) error {
	s.suffer(effects)
	return err
}

func (s *State) living(id federation.ID) (federation.Federation, error) {
	f, err := s.registry.Federation(id)
	if err == nil && !slices.Contains(s.registry.Memberships(f.Founder), id) {
		err = faults.Wrap(ErrForbidden, "federation %s is dissolved", id)
	}
	return f, err
}

// Found starts a federation on the sender's stake. Work is for a founder of low reputation.
type Found struct {
	Federation federation.ID    `json:"federation"`
	Work       *federation.Work `json:"work,omitempty"`
}

func (f Found) apply(s *State, tx *Transaction) error {
	return s.effected(s.registry.Found(f.Federation, tx.From(), f.Work))
}

// Join asks to join a federation, in place of any earlier request. A leader must then [Admit] the sender.
type Join struct {
	Federation federation.ID `json:"federation"`
}

func (j Join) apply(s *State, tx *Transaction) error {
	_, err := s.living(j.Federation)
	if err == nil {
		s.account(tx.From()).Joining = j.Federation
	}
	return err
}

// Admit is a leader's acceptance of an agent that has asked to [Join].
type Admit struct {
	Federation federation.ID `json:"federation"`
	Agent      identity.ID   `json:"agent"`
}

func (a Admit) apply(s *State, tx *Transaction) error {
	if asked := s.accounts[a.Agent]; asked == nil || asked.Joining != a.Federation {
		return faults.Wrap(ErrForbidden, "%v has not asked to join", a.Agent)
	}
	err := s.registry.Join(a.Federation, tx.From(), a.Agent)
	if err == nil {
		s.account(a.Agent).Joining = ""
	}
	return err
}

// Leave takes the sender out of a federation.
type Leave struct {
	Federation federation.ID `json:"federation"`
}

func (l Leave) apply(s *State, tx *Transaction) error {
	return s.parted(l.Federation, tx.From(), s.registry.Leave(l.Federation, tx.From()))
}

// Expel is a leader's removal of a member.
type Expel struct {
	Federation federation.ID `json:"federation"`
	Agent      identity.ID   `json:"agent"`
	Fraud      bool          `json:"fraud,omitempty"`
}

func (e Expel) apply(s *State, tx *Transaction) error {
	return s.parted(e.Federation, e.Agent, s.effected(s.registry.Expel(e.Federation, tx.From(), e.Agent, e.Fraud)))
}

// parted ends a federation's word for an agent that is no longer its member.
func (s *State) parted(id federation.ID, agent identity.ID, err error) error {
	if err == nil {
		s.revoke(agent, func(a validators.Attestation) bool { return a.Federation == string(id) })
	}
	return err
}

// Appoint is a founder's new list of admins.
type Appoint struct {
	Federation federation.ID `json:"federation"`
	Admins     []identity.ID `json:"admins"`
}

func (a Appoint) apply(s *State, tx *Transaction) error {
	return s.registry.SetAdmins(a.Federation, tx.From(), a.Admins...)
}

// Vouch stakes the reputation of a federation that the sender leads on a newer one.
type Vouch struct {
	Voucher federation.ID `json:"voucher"`
	Vouchee federation.ID `json:"vouchee"`
	Stake   fixed.Value   `json:"stake"`
}

func (v Vouch) apply(s *State, tx *Transaction) error {
	return s.registry.Vouch(v.Voucher, tx.From(), v.Vouchee, v.Stake)
}

// Dissolve ends a federation that the sender founded.
type Dissolve struct {
	Federation federation.ID `json:"federation"`
}

func (d Dissolve) apply(s *State, tx *Transaction) error {
	return s.effected(s.registry.Dissolve(d.Federation, tx.From()))
}

// Share records the sender's belief. The fields are those of [federation.Belief].
type Share struct {
	ID         federation.BeliefID `json:"id"`
	Federation federation.ID       `json:"federation"`
	Domain     string              `json:"domain"`
	Content    federation.Hash     `json:"content"`
	Confidence fixed.Value         `json:"confidence"`
	Evidence   []federation.Link   `json:"evidence,omitempty"`
}

func (b Share) apply(s *State, tx *Transaction) error {
	return s.registry.Share(federation.Belief{
		ID: b.ID, Federation: b.Federation, Author: tx.From(), Domain: b.Domain, Content: b.Content, Confidence: b.Confidence, Evidence: b.Evidence,
	})
}

// Verify confirms or contradicts a belief, with the expertise that the ledger
// holds for the sender in its domain.
type Verify struct {
	Belief   federation.BeliefID `json:"belief"`
	Confirms bool                `json:"confirms"`
}

func (v Verify) apply(s *State, tx *Transaction) error {
	belief, err := s.registry.Belief(v.Belief)
	if err != nil {
		return err
	}
	a := s.accounts[tx.From()]
	if twin := cmp.Or(a.Former, a.Delegate); !twin.IsZero() &&
		(belief.Author == twin || slices.ContainsFunc(belief.Verifications, func(v federation.Verification) bool { return v.Verifier == twin })) {
		return faults.Wrap(ErrForbidden, "the account has shared or verified the belief under its other key")
	}
	expertise := min(a.Expertise[strings.ToLower(belief.Domain)], a.reputation())
	if err := s.registry.Verify(v.Belief, federation.Verification{Verifier: tx.From(), Expertise: expertise, Confirms: v.Confirms}); err != nil {
		return err
	}
	a = s.account(tx.From())
	a.Verifications, a.Upheld = a.Verifications+1, a.Upheld+1
	return nil
}

// CheckSource is the word of one of the genesis's checkers that a source exists.
type CheckSource struct{ federation.SourceCheck }

func (c CheckSource) apply(s *State, tx *Transaction) error {
	if !slices.Contains(s.checkers, tx.From()) {
		return faults.Wrap(ErrForbidden, "%v is not a checker", tx.From())
	}
	return s.registry.CheckSource(c.SourceCheck)
}
