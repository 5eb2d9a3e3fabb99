package validators

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/valence-go/valence/identity"
)

func TestFairnessCatchesAGroundSeed(t *testing.T) {
	d, _ := provenDraw(8, 4)
	for i := range d.Candidates {
		d.Candidates[i].Federations = nil
	}
	d.Params.MinFederations = 0
	favourite := d.Candidates[0].ID
	var fair, ground []Selection
	for i := 0; len(ground) < 80; i++ {
		d.Seed = hashOf(i)
		s := must(d.Simulate())
		if len(fair) < 80 {
			fair = append(fair, s)
		}
		if slices.Contains(seatedIDs(s), favourite) {
			ground = append(ground, s)
		}
	}
	verdict := must(Fairness(fair))
	require.True(t, verdict.Met() && !verdict[0].Waived, verdict)
	verdict = must(Fairness(ground))
	require.False(t, verdict.Met(), verdict)

	require.True(t, must(Fairness(fair[:2]))[0].Waived)
	require.True(t, must(Fairness(nil))[0].Waived)
	require.ErrorIs(t, errOf(Fairness([]Selection{{}})), ErrInvalid)
}

func TestChiSquaredLimit(t *testing.T) {
	for _, k := range []int{2, 5, 30, 1000, 10_000} {
		require.InEpsilon(t, distuv.ChiSquared{K: float64(k)}.Quantile(0.999), chiSquaredLimit(k).Float64(), 0.025)
	}
}

func TestCorrelationsCountContestedRoundsOnly(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	round := func(choose func(voter int) Choice) (votes []Vote) {
		for voter := range 10 {
			votes = append(votes, Vote{Choice: choose(voter), Endorsement: Endorsement{Signer: identity.ID{byte(voter)}}})
		}
		return votes
	}
	var rounds [][]Vote
	for range 1000 {
		rounds = append(rounds, round(func(int) Choice { return Approve }))
	}
	for range 20 {
		require.Empty(t, must(Correlations(rounds)))
		sides := r.Perm(9)
		rounds = append(rounds, round(func(voter int) Choice { return []Choice{Approve, Reject}[sides[voter%9]%2] }))
	}
	require.Equal(t, []Correlation{{identity.ID{0}, identity.ID{9}, 20, 20}}, must(Correlations(rounds)))
	require.ErrorIs(t, errOf(Correlations([][]Vote{{{}, {}}})), ErrInvalid)
}

func TestVerificationTimes(t *testing.T) {
	times := append(slices.Repeat([]time.Duration{1500 * time.Millisecond}, 18), 50*time.Hour, time.Hour)
	require.Equal(t,
		"median 1.5 seconds, needs at most 43200; 95th percentile 3600 seconds, needs at most 86400; longest 180000 seconds, needs at most 172800",
		must(VerificationTimes(times)).String())
	require.ErrorIs(t, errOf(VerificationTimes(nil)), ErrInvalid)
	require.ErrorIs(t, errOf(VerificationTimes([]time.Duration{-1})), ErrInvalid)
}
