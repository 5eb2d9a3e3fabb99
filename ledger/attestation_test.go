package ledger_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

func (c *chain) attest(signer, subject *identity.Key, kind validators.AttestationKind, in federation.ID) error {
	a, err := validators.Attestation{Network: c.Network, Kind: kind, Subject: subject.ID(), Federation: string(in), At: c.Time()}.Sign(signer)
	require.NoError(c.t, err)
	return c.try(subject, ledger.Attest{Attestation: a})
}

// enlarge adds members to a federation of the genesis.
func enlarge(t *testing.T, w *ledgertest.World, f, more int) {
	fed := &w.Genesis.Federations[f]
	for i := range more {
		id := ledgertest.Key("more", f, i).ID()
		w.Genesis.Agents = append(w.Genesis.Agents, ledger.Agent{Opinion: ledger.Opinion{ID: id, Reputation: 8000, TrustSources: []identity.ID{ledgertest.Key("patron", id).ID()}}})
		fed.Members = append(fed.Members, federation.Member{ID: id, Joined: fed.Created})
	}
	var err error
	w.Network, err = w.Genesis.Network()
	require.NoError(t, err)
}

func TestThreeValidatorsAttestACandidate(t *testing.T) {
	c := newChain(t, newWorld())
	subject := c.Candidates[4]
	require.ErrorIs(t, c.attest(c.Candidates[5], subject, validators.AttestationSocialValidator, ""), validators.ErrForbidden)
	for _, validator := range c.Candidates[:3] {
		require.ErrorIs(t, c.try(subject, ledger.Stake{Amount: 2000}), validators.ErrNotEligible)
		require.NoError(t, c.attest(validator, subject, validators.AttestationSocialValidator, ""))
	}
	c.do(subject, ledger.Stake{Amount: 2000})
}

func TestTwoFederationsAttestAMemberUntilItLeaves(t *testing.T) {
	w := newWorld()
	enlarge(t, w, 4, 31)
	enlarge(t, w, 5, 31)
	c := newChain(t, w)
	subject := c.Candidates[4]
	word := func(f, member int) error {
		return c.attest(ledgertest.Member(f, member), subject, validators.AttestationFederationMember, ledgertest.Federation(f))
	}
	join := func(f int) {
		c.do(subject, ledger.Join{Federation: ledgertest.Federation(f)})
		c.do(ledgertest.Member(f, 0), ledger.Admit{Federation: ledgertest.Federation(f), Agent: subject.ID()})
	}
	require.ErrorIs(t, word(4, 1), validators.ErrForbidden, "not a leader")
	require.ErrorIs(t, word(5, 0), validators.ErrNotEligible, "not a member")
	join(0)
	require.ErrorIs(t, word(0, 0), validators.ErrNotEligible, "too small")
	join(5)
	require.NoError(t, word(4, 0))
	require.NoError(t, word(5, 0))
	attested := c.copy()
	c.do(subject, ledger.Stake{Amount: 2000})

	c.Machine = attested
	c.do(subject, ledger.Leave{Federation: "fed-5"})
	require.ErrorIs(t, c.try(subject, ledger.Stake{Amount: 2000}), validators.ErrNotEligible)
}
