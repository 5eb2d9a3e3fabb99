package validators

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/parallel"
	"github.com/valence-go/valence/vrf"
)

// mixedCandidate spreads candidates over tiers, tenures and two of twelve federations.
func mixedCandidate(r *rand.Rand, id identity.ID) Candidate {
	c := Candidate{
		ID: id, Stake: 1000 + fixed.Value(r.IntN(5000)), Reputation: 6000 + fixed.Value(r.IntN(4001)),
		Attestations: 1 + r.IntN(3), Tenure: r.IntN(2) * r.IntN(9), Region: fmt.Sprint("region ", r.IntN(5)),
	}
	for _, f := range r.Perm(12)[:2] {
		c.Federations = append(c.Federations, fmt.Sprint("federation ", f))
	}
	return c
}

func provenDraw(candidates, seats int) (Draw, []Ticket) {
	r := rand.New(rand.NewPCG(2, 2))
	d := Draw{Epoch: 5, Seed: hashOf("seed"), Seats: seats, Params: DefaultParams()}
	tickets := make([]Ticket, candidates)
	parallel.Each(candidates, func(i int) { tickets[i] = must(NewTicket(key(i), d.Seed)) })
	for _, t := range tickets {
		d.Candidates = append(d.Candidates, mixedCandidate(r, t.Candidate))
	}
	return d, tickets
}

func seatedIDs(s Selection) []identity.ID { return Set{Validators: s.Seated}.IDs() }

func TestSeedAndTicketDerivation(t *testing.T) {
	previous, root, id := hashOf("previous"), hashOf("root"), key(0).ID()
	seed := NextSeed(previous, root)
	require.Equal(t, Hash(sha256.Sum256([]byte(string(previous[:])+string(root[:])+"valence/validators/epoch-seed/v1"))), seed)

	input := sha256.Sum256(slices.Concat(seed[:], id[:]))
	proof, output, err := vrf.Prove(ed25519.NewKeyFromSeed(key(0).Seed()), input[:])
	require.NoError(t, err)
	ticket := must(NewTicket(key(0), seed))
	require.Equal(t, Ticket{id, Hash(output[:32]), proof}, ticket)
	require.NoError(t, ticket.Verify(seed))
	require.ErrorIs(t, ticket.Verify(previous), ErrTicket)
	ticket.Value[31]++
	require.ErrorIs(t, ticket.Verify(seed), ErrTicket)
	require.ErrorIs(t, errOf(NewTicket(nil, seed)), identity.ErrNoKey)
	require.ErrorIs(t, errOf(NewTicket(&identity.Key{}, seed)), identity.ErrNoKey)
}

func TestWaitAgreesWithFloatingPoint(t *testing.T) {
	at := func(top uint64) (h Hash) {
		binary.BigEndian.PutUint64(h[:], top)
		return h
	}
	r := rand.New(rand.NewPCG(3, 3))
	for i := range 20_000 {
		top := min(r.Uint64()>>r.IntN(65), math.MaxUint64-1)
		if i%2 == 0 {
			top = min(^top, math.MaxUint64-1)
		}
		want := -math.Log(float64(^top) / (1 << 64))
		require.InDelta(t, want, float64(wait(at(top)))/(1<<waitBits)*math.Ln2, 1e-12)
		require.LessOrEqual(t, wait(at(top)), wait(at(top+1)))
	}
}

func TestOneSeatFollowsWeight(t *testing.T) {
	d := Draw{Seats: 1, Params: DefaultParams()}
	d.Params.MinFederations = 0
	// One seat is reserved for the standard tier, so the weights differ in other ways.
	for i, tenure := range []int{1, 5, 8, 12, 20, 30} {
		d.Candidates = append(d.Candidates, Candidate{
			ID: identity.ID{byte(i)}, Stake: 1000, Reputation: fixed.Value(10_000 - 1000*i), Attestations: 3 - i/2, Tenure: tenure,
		})
	}
	requireSeatsFollowWeight(t, d)
	for i := range d.Candidates {
		d.Candidates[i].Stake = fixed.Value(3000 + 2000*(i%2))
	}
	requireSeatsFollowWeight(t, d)
}

func requireSeatsFollowWeight(t *testing.T, d Draw) {
	draws := 100_000
	if testing.Short() {
		draws = 10_000
	}
	d = must(d.normal())
	wins := make([]float64, len(d.Candidates))
	for i := range uint32(draws) {
		binary.BigEndian.PutUint32(d.Seed[:], i)
		wins[must(d.simulate()).Seated[0].ID[0]]++
	}
	var total, statistic float64
	for _, c := range d.Candidates {
		total += c.weight().Float64()
	}
	for i, c := range d.Candidates {
		expected := float64(draws) * c.weight().Float64() / total
		statistic += (wins[i] - expected) * (wins[i] - expected) / expected
	}
	limit := distuv.ChiSquared{K: float64(len(wins) - 1)}.Quantile(0.99)
	t.Logf("chi-squared %.2f, limit %.2f", statistic, limit)
	require.Less(t, statistic, limit)
}

func TestEqualWeightsSeatTheLowestTickets(t *testing.T) {
	d, tickets := provenDraw(20, 7)
	for i, c := range d.Candidates {
		d.Candidates[i] = Candidate{ID: c.ID, Stake: 1000, Reputation: 5000}
	}
	selection := must(d.Select(tickets))
	slices.SortFunc(tickets, func(a, b Ticket) int { return a.Value.compare(b.Value) })
	for i, ticket := range tickets {
		require.Equal(t, i < 7, slices.Contains(seatedIDs(selection), ticket.Candidate))
	}
}

func TestOrderOfCandidatesNeverMatters(t *testing.T) {
	d, tickets := provenDraw(16, 7)
	want := must(d.Select(tickets))
	require.Equal(t, want, must(d.Select(rapid.Permutation(tickets).Example(1))))
	rapid.Check(t, func(t *rapid.T) {
		d := smallDraw(t)
		want := must(d.Simulate())
		d.Candidates = rapid.Permutation(d.Candidates).Draw(t, "order")
		for i, c := range d.Candidates {
			d.Candidates[i].Federations = append([]string(nil), rapid.Permutation(c.Federations).Draw(t, "federations")...)
		}
		require.Equal(t, want, must(d.Simulate()))
	})
}

func TestAnyoneCanCheckASelection(t *testing.T) {
	d, tickets := provenDraw(40, 31)
	selection := must(d.Select(tickets))
	published := must(json.Marshal(selection))
	read := func() (s Selection) {
		require.NoError(t, json.Unmarshal(published, &s))
		return s
	}
	require.NoError(t, read().Verify())
	for _, c := range []struct {
		want   error
		tamper func(*Selection)
	}{
		{ErrSelection, func(s *Selection) { s.Seated = s.Seated[1:] }},
		{ErrSelection, func(s *Selection) { s.Seated[0].Weight++ }},
		{ErrSelection, func(s *Selection) { s.Seated[0].Removed = true }},
		{ErrSelection, func(s *Selection) { s.Relaxed = append(s.Relaxed, Relaxation{Rule: RuleRegionCap}) }},
		{ErrTicket, func(s *Selection) { s.Tickets[3].Value = Hash{} }},
		{ErrTicket, func(s *Selection) { s.Draw.Seed[0]++ }},
	} {
		s := read()
		c.tamper(&s)
		require.ErrorIs(t, s.Verify(), c.want)
	}
	require.ErrorIs(t, must(d.Simulate()).Verify(), ErrTicket)
}

func TestShortPools(t *testing.T) {
	d, tickets := provenDraw(31, 31)
	require.ErrorIs(t, errOf(d.Select(tickets[:30])), ErrPoolTooSmall)
	d.Params.SmallestSet = 5
	selection := must(d.Select(tickets[:30]))
	require.Len(t, selection.Seated, 28)
	require.NotContains(t, seatedIDs(selection), tickets[30].Candidate, "no ticket, no seat")
	require.Len(t, must(d.Select(tickets[:7])).Seated, 7)
	require.ErrorIs(t, errOf(d.Select(tickets[:6])), ErrPoolTooSmall)
	require.ErrorIs(t, errOf(d.Select(nil)), ErrPoolTooSmall)
}

func TestBadDraws(t *testing.T) {
	d, tickets := provenDraw(5, 4)
	require.ErrorIs(t, errOf(d.Select(append(tickets[:5:5], tickets[0]))), ErrDuplicate)
	require.ErrorIs(t, errOf(d.Select(append(tickets[:5:5], must(NewTicket(key(99), d.Seed))))), ErrUnknown)
	for _, seats := range []int{-2, 0, 5, 103} {
		bad := d
		bad.Seats = seats
		require.ErrorIs(t, errOf(bad.Select(tickets)), ErrInvalid)
	}
	d.Candidates[0].Stake = 999
	require.ErrorIs(t, errOf(d.Simulate()), ErrInvalid)
	d.Candidates[0] = d.Candidates[1]
	require.ErrorIs(t, errOf(d.Select(tickets)), ErrDuplicate)
}

// BenchmarkSelect compares a whole selection with its ECVRF checks alone, both on all cores.
func BenchmarkSelect(b *testing.B) {
	for _, pool := range []string{"mixed", "crowded"} {
		b.Run(pool, func(b *testing.B) {
			d, tickets := provenDraw(10_000, 100)
			if pool == "crowded" {
				for i := range d.Candidates[:9900] {
					d.Candidates[i].Federations = []string{"crowd", fmt.Sprint("front ", i)}
				}
			}
			var ours, checks time.Duration
			for b.Loop() {
				start := time.Now()
				must(d.Select(tickets))
				middle := time.Now()
				parallel.Each(len(tickets), func(i int) {
					input := ticketInput(d.Seed, tickets[i].Candidate)
					must(vrf.Verify(tickets[i].Candidate[:], input[:], tickets[i].Proof))
				})
				ours, checks = ours+middle.Sub(start), checks+time.Since(middle)
			}
			b.ReportMetric(float64(ours.Nanoseconds())/float64(b.N), "ns/op")
			b.ReportMetric(float64(ours)/float64(checks), "x-ecvrf")
		})
	}
}

// BenchmarkHostilePool times the seating alone, on a pool that meets few rules and defeats the search's bounds.
func BenchmarkHostilePool(b *testing.B) {
	r := rand.New(rand.NewPCG(6, 6))
	d := Draw{Epoch: 5, Seats: 100, Params: DefaultParams()}
	for i := range 10_000 {
		pair := r.Perm(8)
		c := Candidate{
			ID: identity.ID(hashOf(i)), Stake: 6000, Tenure: min(1, pair[0]),
			Federations: []string{fmt.Sprint(pair[0]), fmt.Sprint(pair[1])},
		}
		if pair[0] == 1 {
			c.Stake = 1000
		}
		for j := 2; j < maxFederations; j++ {
			c.Federations = append(c.Federations, fmt.Sprint(100*j+r.IntN(12)))
		}
		d.Candidates = append(d.Candidates, c)
	}
	for b.Loop() {
		must(d.Simulate())
	}
}
