package validators

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func barelyEligible() Agent {
	return Agent{Reputation: 5000, AccountAge: 180 * day, Verifications: 50, Upheld: 35, Attestations: 1}
}

func TestEligibilityTable(t *testing.T) {
	verdict := must(DefaultParams().Eligibility(barelyEligible(), 3))
	require.True(t, verdict.Met())
	require.Len(t, verdict, 6)
	for want, spoil := range map[string]func(*Agent){
		"reputation 0.4999, needs 0.5":            func(a *Agent) { a.Reputation-- },
		"account age 179 days, needs 180":         func(a *Agent) { a.AccountAge-- },
		"verifications 49, needs 50":              func(a *Agent) { a.Verifications-- },
		"uphold rate 0.68, needs 0.7":             func(a *Agent) { a.Upheld-- },
		"unresolved slashings 1, needs at most 0": func(a *Agent) { a.Penalties++ },
		"attestations 0, needs 1":                 func(a *Agent) { a.Attestations-- },
	} {
		a := barelyEligible()
		spoil(&a)
		require.Equal(t, want, must(DefaultParams().Eligibility(a, 3)).Unmet().String())
	}
}

func TestBootstrapWaivesAgeAndHistoryOnly(t *testing.T) {
	p, young := DefaultParams(), Agent{Reputation: 5000, Attestations: 1}
	require.True(t, must(p.Eligibility(young, 2)).Met())
	require.Len(t, must(p.Eligibility(young, 3)).Unmet(), 3)
	require.Equal(t, "reputation 0, needs 0.5; uphold rate 0.5, needs 0.7; attestations 0, needs 1",
		must(p.Eligibility(Agent{Verifications: 2, Upheld: 1}, 1)).Unmet().String())
}

func TestTenureLimit(t *testing.T) {
	p, a := DefaultParams(), barelyEligible()
	p.MaxTenure, a.Tenure = 4, 3
	require.True(t, must(p.Eligibility(a, 9)).Met())
	a.Tenure++
	require.False(t, must(p.Eligibility(a, 9)).Met())
}

func TestImpossibleAgents(t *testing.T) {
	for _, a := range []Agent{{Reputation: 10_001}, {AccountAge: -1}, {Upheld: 1}, {Verifications: -1}, {Locked: -1}, {Penalties: -1}} {
		verdict, err := DefaultParams().Eligibility(a, 0)
		require.ErrorIs(t, err, ErrInvalid)
		require.False(t, verdict.Met())
	}
	require.ErrorIs(t, errOf(Params{}.Eligibility(barelyEligible(), 0)), ErrInvalid)
}
