package validators

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

// smallDraw gives pools that are small enough to try every set, and often too poor for the rules.
func smallDraw(t *rapid.T) Draw {
	r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	d := Draw{Epoch: r.Uint64N(6), Seed: hashOf(r.Uint64()), Seats: 4 + 3*r.IntN(2), Params: DefaultParams()}
	d.Params.MaxFederationShare = 1000 + fixed.Value(r.IntN(2301))
	d.Params.MaxRegionShare = fixed.Value(r.IntN(3) * 2500)
	d.Params.MinFederations = r.IntN(8)
	known, widest := 3+r.IntN(7), 1+r.IntN(3)
	for i := range d.Seats + r.IntN(13-d.Seats) {
		c := Candidate{
			ID: identity.ID{byte(i)}, Stake: fixed.Value(1000 + 2000*r.IntN(3)), Reputation: 8000,
			Tenure: r.IntN(2), Region: []string{"", "north", "south", "east"}[r.IntN(4)],
		}
		for _, f := range r.Perm(known)[:r.IntN(widest+1)] {
			c.Federations = append(c.Federations, fmt.Sprint(f))
		}
		d.Candidates = append(d.Candidates, c)
	}
	return d
}

// shortfalls is a plain reading of the rules: by how much a set misses each, firmest first.
func shortfalls(d Draw, set []Candidate) []int {
	share := func(v fixed.Value) int { return int(math.Ceil(float64(len(set)*int(v)) / 10_000)) }
	federations, regions := map[string]int{}, map[string]int{}
	var fullestFederation, fullestRegion, fresh, standard, neededFresh int
	for _, c := range set {
		for _, f := range c.Federations {
			federations[f]++
			fullestFederation = max(fullestFederation, federations[f])
		}
		if regions[c.Region]++; c.Region != "" && d.Params.MaxRegionShare > 0 {
			fullestRegion = max(fullestRegion, regions[c.Region])
		}
		if c.Tenure == 0 {
			fresh++
		}
		if c.Stake < 3000 {
			standard++
		}
	}
	if d.Epoch >= 3 {
		neededFresh = share(2000)
	}
	return []int{
		max(0, fullestFederation-share(d.Params.MaxFederationShare)),
		max(0, d.Params.MinFederations-len(federations)),
		max(0, len(set)-fresh-share(6000)),
		max(0, neededFresh-fresh),
		max(0, share(3000)-standard),
		max(0, fullestRegion-share(d.Params.MaxRegionShare)),
	}
}

func seatedCandidates(s Selection) (set []Candidate) {
	for _, v := range s.Seated {
		set = append(set, v.Candidate)
	}
	return set
}

func recordedShortfalls(s Selection) []int {
	rules := []Rule{RuleFederationCap, RuleFederationMinimum, RuleReturningCap, RuleNewcomerMinimum, RuleStandardMinimum, RuleRegionCap}
	recorded := make([]int, len(rules))
	for _, r := range s.Relaxed {
		recorded[slices.Index(rules, r.Rule)] = max(r.Granted-r.Wanted, r.Wanted-r.Granted)
	}
	return recorded
}

func TestDrawMatchesTryingEverySet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 5 {
			d := must(smallDraw(t).normal())
			ranked := slices.Clone(d.Candidates)
			score := func(c Candidate) float64 {
				ticket := ticketInput(d.Seed, c.ID)
				var fraction float64
				for _, b := range slices.Backward(ticket[:]) {
					fraction = (fraction + float64(b)) / 256
				}
				return -math.Log(1-fraction) / c.weight().Float64()
			}
			slices.SortFunc(ranked, func(a, b Candidate) int { return int(math.Copysign(1, score(a)-score(b))) })

			var best []Candidate
			var least []int
			for mask := uint(1)<<len(ranked) - 1; mask > 0; mask-- { // the highest bit is the best rank
				if bits.OnesCount(mask) != d.Seats {
					continue
				}
				var set []Candidate
				for rank, c := range ranked {
					if mask>>(len(ranked)-1-rank)&1 == 1 {
						set = append(set, c)
					}
				}
				if missed := shortfalls(d, set); best == nil || slices.Compare(missed, least) < 0 {
					best, least = set, missed
				}
			}
			selection := must(d.Simulate())
			require.Equal(t, slices.SortedFunc(slices.Values(best), byCandidate), seatedCandidates(selection))
			require.Equal(t, least, recordedShortfalls(selection))
		}
	})
}

// plantedDraw hides one set that just meets every rule among others that are mostly in its way.
func plantedDraw(r *rand.Rand, seats, memberships int) Draw {
	d := Draw{Epoch: 9, Seed: hashOf(r.Uint64()), Seats: seats, Params: DefaultParams()}
	d.Params.MaxRegionShare = fixed.Value(r.IntN(2) * 3400)
	l := d.limits(seats)
	known := max(5, (seats*memberships+l[perFederation]-1)/l[perFederation]) + r.IntN(3)
	fresh, standard, regions := r.Perm(seats), r.Perm(seats), r.Perm(seats)
	for i := range seats + r.IntN(4*seats) {
		c := Candidate{ID: identity.ID(hashOf(i)), Stake: 6000, Reputation: 9000, Tenure: 1}
		var joined []int
		if i < seats {
			for m := range memberships {
				joined = append(joined, (i*memberships+m)%known)
			}
			c.Region = fmt.Sprint(regions[i] % 3)
		} else {
			joined, c.Region = r.Perm(memberships + r.IntN(known-memberships+1))[:memberships], fmt.Sprint(r.IntN(1+r.IntN(3)))
		}
		for _, f := range joined {
			c.Federations = append(c.Federations, fmt.Sprint(f))
		}
		if i < seats && fresh[i] < seats-l[returning] || i >= seats && r.IntN(10) == 0 {
			c.Tenure = 0
		}
		if i < seats && standard[i] < l[standards] || i >= seats && r.IntN(10) == 0 {
			c.Stake = 1000
		}
		d.Candidates = append(d.Candidates, c)
	}
	return d
}

func TestEveryRuleHoldsWhenThePoolAllows(t *testing.T) {
	pools, sizes := 10, []int{31, 100}
	if *long {
		pools = 600
	} else if testing.Short() {
		pools, sizes = 2, sizes[:1]
	}
	for _, seats := range sizes {
		for memberships := 1; memberships <= 3; memberships++ {
			t.Run(fmt.Sprintf("%d seats, %d federations each", seats, memberships), func(t *testing.T) {
				for i := range pools {
					d := plantedDraw(rand.New(rand.NewPCG(uint64(i), 4)), seats, memberships)
					require.Equal(t, make([]int, 6), shortfalls(d, d.Candidates[:seats]), "the planted set")
					selection := must(d.Simulate())
					require.Len(t, selection.Seated, seats)
					assert.Empty(t, selection.Relaxed, "pool %d", i)
					assert.Equal(t, make([]int, 6), shortfalls(d, seatedCandidates(selection)), "pool %d", i)
				}
			})
		}
	}
}

func TestRulesAt31Seats(t *testing.T) {
	d := Draw{Epoch: 3, Params: DefaultParams()}
	require.Equal(t, limits{perFederation: 7, federations: 5, returning: 19, newcomers: 7, standards: 10, perRegion: 31}, d.limits(31))
	d.Epoch = 2
	require.Zero(t, d.limits(31)[newcomers])
}

func TestRulesGiveWayNoFurtherThanNeeded(t *testing.T) {
	d := Draw{Epoch: 3, Seats: 31, Params: DefaultParams()}
	d.Params.MaxRegionShare = 5000
	for i := range 100 {
		c := Candidate{ID: identity.ID(hashOf(i)), Stake: 6000, Tenure: 1, Federations: []string{"crowd"}, Region: "here"}
		if i < 20 {
			c.Federations = []string{fmt.Sprint(i % 3)}
		}
		if i < 2 {
			c.Stake, c.Tenure = 1000, 0
		}
		d.Candidates = append(d.Candidates, c)
	}
	require.Equal(t, []Relaxation{
		{Rule: RuleRegionCap, Wanted: 16, Granted: 31},
		{Rule: RuleStandardMinimum, Wanted: 10, Granted: 2},
		{Rule: RuleNewcomerMinimum, Wanted: 7, Granted: 2},
		{Rule: RuleReturningCap, Wanted: 19, Granted: 29},
		{Rule: RuleFederationMinimum, Wanted: 5, Granted: 4},
		{Rule: RuleFederationCap, Wanted: 7, Granted: 11},
	}, must(d.Simulate()).Relaxed)
}

// The hash pins the search and the repair, whose every step is part of the protocol.
func TestHardPoolsGiveKnownSets(t *testing.T) {
	if testing.Short() {
		t.Skip("it uses up the search's steps")
	}
	var hashes []Hash
	for _, pool := range []struct{ seed, seats, memberships int }{{1, 31, 3}, {3, 31, 1}, {1, 100, 2}} {
		d := plantedDraw(rand.New(rand.NewPCG(uint64(pool.seed), 4)), pool.seats, pool.memberships)
		hashes = append(hashes, must(d.Simulate()).Hash())
	}
	require.Equal(t, "cadaede4a3202a71a2bc73c8fc9dee6b72258ff29f906f4fe913cb54e67c292d", hashOf(hashes).String())
}

// Each candidate is in two of eight federations, which have 56 places for the 62 needed.
// A third federation each hides that from the search's bounds.
func TestASearchThatGivesUpSaysSo(t *testing.T) {
	if testing.Short() {
		t.Skip("it uses up the search's steps")
	}
	r := rand.New(rand.NewPCG(6, 6))
	d := Draw{Seats: 31, Params: DefaultParams()}
	for i := range 300 {
		pair := r.Perm(8)
		d.Candidates = append(d.Candidates, Candidate{
			ID: identity.ID(hashOf(i)), Stake: 1000,
			Federations: []string{fmt.Sprint(pair[0]), fmt.Sprint(pair[1]), fmt.Sprint(8 + r.IntN(12))},
		})
	}
	selection := must(d.Simulate())
	require.Equal(t, []Relaxation{{Rule: RuleFederationCap, Wanted: 7, Granted: 8, Unproven: true}}, selection.Relaxed)
	require.Equal(t, recordedShortfalls(selection), shortfalls(d, seatedCandidates(selection)))
}
