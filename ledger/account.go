package ledger

import (
	"slices"
	"time"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/validators"
)

// Agent is an identity with its history.
type Agent struct {
	Opinion
	// Since is when its account began. In a genesis, zero means the start.
	Since time.Time `json:"since"`
	// Verifications counts its checks of beliefs, and Upheld those not overturned.
	Verifications int `json:"verifications,omitempty"`
	Upheld        int `json:"upheld,omitempty"`
}

func (a Agent) check(now time.Time) error {
	switch {
	case a.Since.After(now):
		return faults.Wrap(ErrMalformed, "since is after the start")
	case a.Upheld < 0 || a.Upheld > a.Verifications:
		return faults.Wrap(ErrMalformed, "upheld is %d, needs 0 to verifications", a.Upheld)
	}
	return a.Opinion.check()
}

// account holds in Agent.Reputation what the validators think, before Adjustment.
type account struct {
	Agent
	// Adjustment is the ledger's own rewards less its penalties.
	Adjustment fixed.Value `json:"adjustment,omitempty"`
	// Pledged is at risk on L4 proposals.
	Pledged fixed.Value `json:"pledged,omitempty"`
	Active  time.Time   `json:"active"`
	// Joining is the federation that it has asked to join.
	Joining federation.ID `json:"joining,omitempty"`
	// Delegate is the key that the account has moved to, and Former the one that it came from.
	Delegate identity.ID `json:"delegate,omitzero"`
	Former   identity.ID `json:"former,omitzero"`
}

func (a *account) reputation() fixed.Value {
	return min(max(a.Reputation+a.Adjustment, min(a.Reputation, reputation.Floor)), fixed.One)
}

// open returns an agent's account, and starts one from a if there is none.
func (s *State) open(a Agent) *account {
	if s.accounts[a.ID] == nil {
		if a.Opinion = a.clone(); a.Since.IsZero() {
			a.Since = s.head.Time
		}
		a.Since = a.Since.UTC()
		s.accounts[a.ID] = &account{Agent: a}
	}
	return s.account(a.ID)
}

// account returns an existing account that is about to change.
func (s *State) account(id identity.ID) *account {
	s.touch(accountPrefix + id.String())
	return s.accounts[id]
}

// holder returns the key that has an agent's account now.
func (s *State) holder(id identity.ID) identity.ID {
	if a := s.accounts[id]; a != nil && !a.Delegate.IsZero() {
		return a.Delegate
	}
	return id
}

// adjust rewards or penalizes an agent for good.
func (s *State) adjust(id identity.ID, amount fixed.Value) {
	id = s.holder(id)
	s.open(Agent{Opinion: Opinion{ID: id}}).Adjustment += amount
	s.inform(id)
}

// inform tells the registry an agent's reputation and what is locked outside it.
func (s *State) inform(id identity.ID) {
	_ = s.registry.SetAgent(s.federationAgent(id)) // the figures are clamped, and opinions were checked
}

func (s *State) federationAgent(id identity.ID) federation.Agent {
	a := s.accounts[id]
	stake, _ := s.stakes.Stake(id)
	return federation.Agent{ID: id, Reputation: a.reputation(), Locked: min(stake.Amount+a.Pledged, fixed.One), TrustSources: a.TrustSources}
}

func (s *State) validatorAgent(id identity.ID) validators.Agent {
	a, now := s.accounts[id], s.head.Time
	agent := validators.Agent{
		ID: id, Reputation: a.reputation(), Locked: min(s.registry.Locked(id)+a.Pledged, a.reputation()), AccountAge: now.Sub(a.Since),
		Verifications: a.Verifications, Upheld: a.Upheld,
		Attestations: len(s.attestations.Held(id, now)), Region: s.attestations.Region(id, now),
	}
	for _, f := range s.registry.Memberships(id) {
		agent.Federations = append(agent.Federations, string(f))
	}
	return agent
}

// Account is where an agent stands. Its Reputation allows for the ledger's penalties.
type Account struct {
	Agent
	// Locked is all that it has staked: on a seat, on federations and on proposals.
	Locked fixed.Value
	// Stake is zero unless it is a candidate for a seat.
	Stake       validators.Stake
	Federations []federation.ID
}

// Account returns where an agent stands, or [ErrUnknown].
func (s *State) Account(id identity.ID) (Account, error) {
	a := s.accounts[id]
	if a == nil {
		return Account{}, faults.Wrap(ErrUnknown, "agent %v", id)
	}
	stake, _ := s.stakes.Stake(id)
	account := Account{a.Agent, stake.Amount + a.Pledged + s.registry.Locked(id), stake, s.registry.Memberships(id)}
	account.Opinion = a.clone()
	account.Reputation = a.reputation()
	return account, nil
}

// Delegate moves the sender's account, once and for good, to a key that has none.
// That is how a node's reputation comes to its consensus key. Make one with [NewDelegate].
type Delegate struct {
	Key       identity.ID        `json:"key"`
	Signature identity.Signature `json:"signature"`
}

// NewDelegate returns a key's consent to take over an agent's account.
func NewDelegate(network Hash, agent identity.ID, key identity.Signer) (Delegate, error) {
	signature, err := key.Sign(delegation(network, agent))
	return Delegate{key.ID(), signature}, err
}

func delegation(network Hash, agent identity.ID) []byte {
	return slices.Concat([]byte("valence/ledger/1/delegate\x00"), network[:], agent[:])
}

func (d Delegate) apply(s *State, tx *Transaction) error {
	from := tx.From()
	standing, _ := s.Account(from)
	_, staked := s.stakes.Stake(from)
	switch a := s.accounts[from]; {
	case !a.Former.IsZero() || !a.Delegate.IsZero() || s.accounts[d.Key] != nil:
		return faults.Wrap(ErrRepeated, "an account moves once, to a key that has none")
	case staked || standing.Locked > 0 || len(standing.Federations) > 0:
		return faults.Wrap(ErrForbidden, "the account has stakes or memberships")
	case s.registry.Suspect(from):
		return faults.Wrap(ErrForbidden, "the account is of a founder that was caught or is being investigated")
	}
	if err := identity.Verify(d.Key, delegation(s.network, from), d.Signature); err != nil {
		return err
	}
	old := s.account(from)
	moved := *old
	moved.ID, moved.Former = d.Key, from
	moved.TrustSources = without(moved.TrustSources, d.Key)
	*old = account{Agent: Agent{Opinion: Opinion{ID: from}, Since: old.Since}, Delegate: d.Key}
	s.accounts[d.Key] = &moved
	s.touch(accountPrefix + d.Key.String())
	s.inform(from)
	s.inform(d.Key)
	return nil
}

func without(ids []identity.ID, id identity.ID) []identity.ID {
	return slices.DeleteFunc(slices.Clone(ids), func(other identity.ID) bool { return other == id })
}
