package reputation_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/property"
	"github.com/valence-go/valence/internal/vectors"
	"github.com/valence-go/valence/reputation"
)

func Example() {
	now, author, adopter := time.Now(), identity.ID{1}, identity.ID{2}
	book := reputation.NewBook(reputation.Policy{})
	book.Meet(author, now)
	book.Adopted(reputation.Work{Proposal: envelope.ID{1}, Author: author}, adopter, now)

	why, _ := book.Explain(author, now)
	fmt.Println(why)
	// Output: score 0.205: direct 0.205 (initial 0.2, adoption 0.005) from 0 observations; vote weight 0.205 at tenure 0
}

const day = 24 * time.Hour

var (
	start   = time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)
	subject = identity.ID{1}
)

func id(n int) identity.ID { return identity.ID{byte(n), byte(n >> 8)} }

func place(t require.TestingT, b *reputation.Book, who identity.ID, direct fixed.Value, observations int64) {
	data := fmt.Appendf(nil, `{"version":1,"direct":%d,"observations":%d,"first_seen":%d}`, int64(direct), observations, start.UnixMilli())
	require.NoError(t, b.Restore(reputation.Saved{Identity: who, Data: data}))
}

func bookWith(t require.TestingT, direct fixed.Value) *reputation.Book {
	b := reputation.NewBook(reputation.Policy{})
	place(t, b, subject, direct, 0)
	return b
}

// earn gives the subject an amount, in passed or failed challenges.
func earn(b *reputation.Book, amount fixed.Value, at time.Time) fixed.Value {
	for i := range max(amount/10, -amount/100) {
		b.Challenged(subject, erasure.Sum(fmt.Append(nil, at, i)), amount > 0, at)
	}
	return b.Score(subject)
}

func explain(t require.TestingT, b *reputation.Book, who identity.ID, at time.Time) reputation.Explanation {
	why, err := b.Explain(who, at)
	require.NoError(t, err)
	return why
}

func TestVectors(t *testing.T) {
	for _, v := range vectors.V0[[]struct {
		Observations   int64
		Direct, Result fixed.Value
		Peers          []struct{ Trust, Assessment fixed.Value }
		Capped         bool `json:"stranger_capped"`
	}](t, "reputation_blend") {
		b := reputation.NewBook(reputation.Policy{CapStrangers: v.Capped})
		place(t, b, subject, v.Direct, v.Observations)
		for i, peer := range v.Peers {
			place(t, b, id(2+i), peer.Trust, 1)
			b.Assess(id(2+i), reputation.Assessment{Subject: subject, Overall: peer.Assessment})
		}
		assert.Equal(t, v.Result, b.Score(subject))
	}
	for _, v := range vectors.V0[[]struct{ From, Change, To fixed.Value }](t, "reputation_change_in_one_day") {
		assert.Equal(t, v.To, earn(bookWith(t, v.From), v.Change, start), "%+v", v)
	}
}

func TestVelocityWindowsRollAndRecoveryIsFree(t *testing.T) {
	b := bookWith(t, 1000)
	assert.EqualValues(t, 2200, earn(b, 2000, start.Add(23*time.Hour)))
	assert.EqualValues(t, 2200, earn(b, 100, start.Add(46*time.Hour)), "a new calendar day renews nothing")
	for i, want := range []fixed.Value{2400, 2600, 2800, 2800, 2800, 2800, 3000} {
		assert.Equal(t, want, earn(b, 300, start.Add(47*time.Hour+time.Duration(i)*day)), "day %d", i)
	}
}

func TestAProposalEarnsFromTenAdoptersAtMost(t *testing.T) {
	b := bookWith(t, 2000)
	for i := range 15 {
		b.Adopted(reputation.Work{Proposal: envelope.ID{1}, Author: subject}, id(2+i), start.Add(time.Duration(i)*day))
	}
	assert.EqualValues(t, 2500, b.Score(subject))
}

func TestVerdictsOnClaims(t *testing.T) {
	b, work := bookWith(t, 2000), reputation.Work{Proposal: envelope.ID{1}, Author: subject, Domains: []string{"config"}}
	for i, step := range []struct {
		verdict                  bool
		verifier, author, atRisk fixed.Value
	}{{true, 2010, 2000, 0}, {false, 2150, 2000, 30}, {false, 2050, 1970, 0}, {false, 2050, 1970, 0}} {
		b.Meet(id(2+i), start)
		require.NoError(t, b.Judge(work, reputation.Verdict{Verifier: id(2 + i), True: step.verdict}, start))
		author, verifier := explain(t, b, subject, start), explain(t, b, id(2+i), start)
		assert.Equal(t, []fixed.Value{step.verifier, step.author, step.atRisk}, []fixed.Value{verifier.ByDomain["config"], author.Score, author.StakeAtRisk})
		assert.Equal(t, 1, verifier.Verifications)
	}
	require.ErrorIs(t, b.Judge(work, reputation.Verdict{Verifier: id(99)}, start), reputation.ErrUnknown)
}

func TestAssessmentsReplaceAndNobodyAssessesItself(t *testing.T) {
	b := reputation.NewBook(reputation.Policy{CapStrangers: true})
	b.Meet(subject, start)
	b.Assess(subject, reputation.Assessment{Subject: subject, Overall: 9000})
	for i, want := range []fixed.Value{2000, 2000, 5000} {
		b.Meet(id(2+i), start)
		b.Locate(id(2+i), fmt.Sprint("AS", i))
		b.Assess(id(2+i), reputation.Assessment{Subject: subject, Overall: 9000})
		b.Assess(id(2+i), reputation.Assessment{Subject: subject, Overall: 5000})
		assert.Equal(t, want, b.Score(subject), "assessed from %d networks", i+1)
	}
}

func TestNewcomersCannotCrowdOutATrustedAssessor(t *testing.T) {
	b := bookWith(t, 2000)
	for i := range 100 {
		place(t, b, id(2+i), map[bool]fixed.Value{true: 8000, false: 2000}[i == 0], 1)
		b.Assess(id(2+i), reputation.Assessment{Subject: subject, Overall: 3000})
	}
	opinions := explain(t, b, subject, start).Opinions
	assert.Len(t, opinions, 32)
	assert.Equal(t, id(2), opinions[0].Assessor)
}

func TestTenureCountsRollingCyclesInAnyOrder(t *testing.T) {
	assert.Equal(t, []fixed.Value{10000, 9500, 9025, 8573, 0},
		[]fixed.Value{reputation.TenureFactor(6), reputation.TenureFactor(7), reputation.TenureFactor(8), reputation.TenureFactor(9), reputation.TenureFactor(1 << 30)})
	property.Check(t, func(t *rapid.T) {
		b, active, today := bookWith(t, 2000), map[int]bool{}, rapid.IntRange(400, 600).Draw(t, "today")
		for _, d := range rapid.SliceOfN(rapid.IntRange(0, 400), 0, 60).Draw(t, "days") {
			b.Participated(subject, start.Add(time.Duration(d)*day))
			active[(today-d)/30] = true
		}
		require.Equal(t, plainTenure(active), explain(t, b, subject, start.Add(time.Duration(today)*day)).Tenure)
	})
}

// plainTenure steps the counter through every cycle, oldest first.
func plainTenure(active map[int]bool) (count int) {
	for ago := 20; ago >= 0; ago-- {
		if active[ago] {
			count++
		} else {
			count = max(0, count-1)
		}
	}
	return count
}

func TestAnyHistoryStaysBoundedExplainedAndRestorable(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		b, now, saved := reputation.NewBook(reputation.Policy{}), start, map[identity.ID][]byte{}
		someone := func() identity.ID { return id(rapid.IntRange(1, 5).Draw(t, "who")) }
		work := func() reputation.Work {
			return reputation.Work{Proposal: envelope.ID{rapid.ByteMax(3).Draw(t, "work")}, Author: someone(), Domains: []string{"code"}}
		}
		for range rapid.IntRange(1, 80).Draw(t, "steps") {
			b.Meet(someone(), now)
			rapid.SampledFrom([]func(){
				func() {
					now = now.Add(time.Duration(rapid.IntRange(1, 900).Draw(t, "hours")) * time.Hour)
					b.Advance(now)
				},
				func() { b.Observe(someone(), now) },
				func() { b.Adopted(work(), someone(), now) },
				func() {
					_ = b.Judge(work(), reputation.Verdict{Verifier: someone(), True: rapid.Bool().Draw(t, "true")}, now)
				},
				func() { b.Challenged(someone(), erasure.Hash{}, rapid.Bool().Draw(t, "passed"), now) },
				func() {
					b.Assess(someone(), reputation.Assessment{Subject: someone(), Overall: fixed.Value(rapid.IntRange(0, 10000).Draw(t, "overall"))})
				},
				func() {
					b.Flag([]reputation.Alert{{Sign: reputation.SignCorrelation, Members: []identity.ID{someone()}}}, now)
				},
				func() { b.Merge(id(5), someone()) },
				func() { b.Totals() },
			}).Draw(t, "step")()
		}
		for _, s := range b.AllChanges() {
			saved[s.Identity] = s.Data
		}
		restored := reputation.NewBook(reputation.Policy{})
		for who, data := range saved {
			if data != nil {
				require.NoError(t, restored.Restore(reputation.Saved{Identity: who, Data: data}))
			}
		}
		require.Equal(t, b.Totals(), restored.Totals())
		var plain reputation.Totals
		for n := 1; n <= 5; n++ {
			why, err := b.Explain(id(n), now)
			if err != nil {
				continue
			}
			direct := reputation.Initial
			for _, total := range why.Totals {
				direct += total
			}
			require.Equal(t, direct, why.Direct)
			require.Equal(t, reputation.Blend(why.Direct, why.Observations, why.Opinions), why.Score)
			require.True(t, why.Direct >= reputation.Floor && why.Direct <= reputation.Ceiling)
			require.Equal(t, why, explain(t, restored, id(n), now))
			plain = reputation.Totals{Total: plain.Total + why.Score, Earned: plain.Earned + max(0, why.Score-reputation.Initial), Highest: max(plain.Highest, why.Score)}
		}
		require.Equal(t, plain, b.Totals())
	})
}

func polls(voters, proposals int, endorses func(voter, proposal int) bool) ([]reputation.Voter, []reputation.Split) {
	all, splits := make([]reputation.Voter, voters), make([]reputation.Split, proposals)
	for voter := range all {
		all[voter].Identity = id(voter)
		for p := range splits {
			if endorses(voter, p) {
				splits[p].Endorse = append(splits[p].Endorse, id(voter))
			} else {
				splits[p].Reject = append(splits[p].Reject, id(voter))
			}
		}
	}
	return all, splits
}

func analyze(t *testing.T, voters, proposals int, endorses func(voter, proposal int) bool) []reputation.Alert {
	all, splits := polls(voters, proposals, endorses)
	alerts, err := reputation.Analyze(t.Context(), all, splits)
	require.NoError(t, err)
	return alerts
}

func TestAnAnalysisEndsWithItsContext(t *testing.T) {
	twoBlocs := func(voter, _ int) bool { return voter < 4 }
	require.NotEmpty(t, analyze(t, 12, 20, twoBlocs))

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	voters, splits := polls(12, 20, twoBlocs)
	alerts, err := reputation.Analyze(ctx, voters, splits)
	require.ErrorIs(t, err, context.Canceled)
	assert.Empty(t, alerts)
}

func TestCorrelationNeedsThreeVotersAndTwentyContestedProposals(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	alerts := func(ring, proposals, slips int) int {
		return len(analyze(t, 40, proposals, func(voter, p int) bool {
			if voter < ring {
				return voter != 0 || p >= slips
			}
			return random.IntN(2) == 0
		}))
	}
	assert.Equal(t, []int{1, 0, 0, 1, 0}, []int{alerts(3, 20, 0), alerts(2, 40, 0), alerts(3, 19, 0), alerts(3, 40, 1), alerts(3, 40, 2)})
}

func TestAgreeingNetworksRaiseNoAlert(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 1))
		dissent := random.Float64() / 5
		require.Empty(t, analyze(t, 8+random.IntN(40), 60, func(_, p int) bool { return (p%4 != 0) != (random.Float64() < dissent) }), "seed %d", seed)
	}
}
