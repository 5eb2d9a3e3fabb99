package ledger

import (
	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/validators"
)

// Stake locks some of the sender's reputation, to stand for a seat. The sender is
// the consensus key.
type Stake struct {
	Amount fixed.Value `json:"amount"`
}

func (st Stake) apply(s *State, tx *Transaction) error {
	return s.restaked(tx.From(), s.stakes.Register(s.epoch, s.validatorAgent(tx.From()), st.Amount, s.head.Time))
}

// Unbond takes the sender's stake out of the pool, and starts its cooldown.
type Unbond struct{}

func (Unbond) apply(s *State, tx *Transaction) error {
	return s.restaked(tx.From(), s.stakes.Unbond(tx.From(), s.head.Time))
}

// Withdraw frees the sender's stake after its cooldown.
type Withdraw struct{}

func (Withdraw) apply(s *State, tx *Transaction) error {
	_, err := s.stakes.Withdraw(tx.From(), s.head.Time)
	return s.restaked(tx.From(), err)
}

func (s *State) restaked(id identity.ID, err error) error {
	if err == nil {
		s.inform(id)
	}
	return s.touched(stakesKey, err)
}

// Attest brings in a signed attestation of any kind. Anyone may carry it.
type Attest struct {
	Attestation validators.Attestation `json:"attestation"`
}

func (at Attest) apply(s *State, _ *Transaction) error {
	a, now := at.Attestation, s.head.Time
	if s.accounts[a.Subject] == nil {
		return faults.Wrap(ErrUnknown, "subject %v has no account", a.Subject)
	}
	switch a.Kind {
	case validators.AttestationSocialValidator:
		return s.touched(attestationsKey, s.attestations.AddSocial(a, s.Set(), now))
	case validators.AttestationFederationMember:
		f, err := s.attester(federation.ID(a.Federation))
		if err != nil {
			return err
		}
		return s.touched(attestationsKey, s.attestations.AddMembership(a, f, now))
	}
	return s.touched(attestationsKey, s.attestations.AddExternal(a, now))
}

func (s *State) attester(id federation.ID) (validators.Federation, error) {
	f, err := s.living(id)
	attester := validators.Federation{Name: string(id), Founded: f.Created, Speakers: append(f.Admins, f.Founder)}
	for _, m := range f.Members {
		attester.Members = append(attester.Members, m.ID)
	}
	return attester, err
}

// Revoke takes back an attestation that the sender signed.
type Revoke struct {
	Subject     identity.ID `json:"subject"`
	Attestation Hash        `json:"attestation"`
}

func (r Revoke) apply(s *State, tx *Transaction) error {
	if !s.revoke(r.Subject, func(a validators.Attestation) bool { return a.ID() == r.Attestation && a.Signer == tx.From() }) {
		return faults.Wrap(ErrUnknown, "the sender has no such live attestation")
	}
	return nil
}

// revoke ends the attestations that match. A subject left with no kind leaves the open draw.
func (s *State) revoke(subject identity.ID, match func(validators.Attestation) bool) (found bool) {
	for _, a := range s.attestations.Live(subject, s.head.Time) {
		if match(a) && s.attestations.Revoke(subject, a.ID(), s.head.Time) == nil {
			s.touch(attestationsKey)
			found = true
		}
	}
	if found && len(s.attestations.Held(subject, s.head.Time)) == 0 && s.epoch.Suspend(subject) == nil {
		s.touch(epochKey)
	}
	return found
}
