package validators

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/fixed"
)

func TestWorkedWeights(t *testing.T) {
	for _, c := range []struct {
		Candidate
		exact   fixed.Value
		rounded float64
	}{
		{Candidate{Stake: 1000, Reputation: 5500, Attestations: 1}, 11275, 1.13},
		{Candidate{Stake: 5000, Reputation: 8500, Attestations: 3, Tenure: 6, Served: true, Participation: 9800}, 27121, 2.71},
		{Candidate{Stake: 3000, Reputation: 7000, Attestations: 2, Tenure: 12, Served: true, Participation: 9500}, 9290, 0.93},
	} {
		weight := must(c.Weight())
		require.Equal(t, c.exact, weight)
		require.Equal(t, c.rounded, math.Round(weight.Float64()*100)/100)
	}
}

func TestTiers(t *testing.T) {
	for stake, want := range map[fixed.Value]Tier{
		1000: TierStandard, 2999: TierStandard, 3000: TierEnhanced, 4999: TierEnhanced, 5000: TierGuardian, 8000: TierGuardian,
	} {
		require.Equal(t, want, TierOf(stake))
	}
	require.Equal(t, []fixed.Value{10_000, 15_000, 20_000},
		[]fixed.Value{TierStandard.Multiplier(), TierEnhanced.Multiplier(), TierGuardian.Multiplier()})
}

func TestWeightAgreesWithFloatingPoint(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var worst float64
	for range 100_000 {
		c := Candidate{
			Stake: 1000 + fixed.Value(r.IntN(7001)), Reputation: fixed.Value(r.IntN(10_001)), Attestations: r.IntN(6),
			Tenure: r.IntN(1 + r.IntN(150)), Served: r.IntN(2) == 0, Participation: fixed.Value(r.IntN(10_001)),
		}
		want := TierOf(c.Stake).Multiplier().Float64() * (1 + max(0, c.Reputation.Float64()-0.5)*0.5) *
			(1 + 0.1*float64(min(c.Attestations, 3))) * math.Pow(0.9, float64(max(0, c.Tenure-4)))
		if c.Served {
			want *= 0.9 + 0.2*c.Participation.Float64()
		}
		worst = max(worst, math.Abs(want-must(c.Weight()).Float64()))
	}
	t.Logf("largest error %.6f", worst)
	require.Less(t, worst, 0.0002)
	require.Equal(t, fixed.Value(1), must(Candidate{Tenure: maxCount}.Weight()))
}

func TestBadCandidates(t *testing.T) {
	for reason, c := range map[string]Candidate{
		"stake is 0.8001":       {Stake: 8001},
		"reputation is -0.0001": {Reputation: -1},
		"attestations is -1":    {Attestations: -1},
		"tenure is -1":          {Tenure: -1},
		"participation is 2":    {Participation: 20_000},
		"repeated":              {Federations: []string{"a", "b", "a"}},
		"federation name":       {Federations: []string{""}},
		"region":                {Region: "\xff"},
	} {
		_, err := c.Weight()
		require.ErrorIs(t, err, ErrInvalid)
		require.ErrorContains(t, err, reason)
	}
}
