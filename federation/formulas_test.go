package federation

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

// randomNetwork draws a small network in which members, trust, days and sources
// often coincide, and in which some data is missing.
func randomNetwork(t *rapid.T) *draft {
	d := &draft{}
	number := func(low, high int) int { return rapid.IntRange(low, high).Draw(t, "number") }
	some := func(least, most int) []int {
		return rapid.SliceOfNDistinct(rapid.IntRange(0, 39), least, most, rapid.ID).Draw(t, "some")
	}
	for i := range 40 {
		a := Agent{ID: who(i), Reputation: fixed.Value(number(0, 10_000))}
		for _, j := range some(0, 2) {
			if j = (i + j) % 60; j != i {
				a.TrustSources = append(a.TrustSources, who(j))
			}
		}
		d.Agents = append(d.Agents, a)
	}
	for _, i := range some(0, 20) {
		d.checked(fmt.Sprint("doi:10.1000/", i))
	}
	for _, id := range five[:number(2, 5)] {
		f := Federation{ID: id, Created: ago(number(5, 40) + 700*number(0, 1))}
		for k, i := range some(1, 12) {
			if f.Members = append(f.Members, Member{who(i), f.Created}); k == 0 {
				f.Founder = who(i)
			} else if k < 3 && i%2 == 1 {
				f.Admins = append(f.Admins, who(i))
			}
		}
		d.Federations = append(d.Federations, f)
		for k := range number(0, 9) {
			b := Belief{ID: BeliefID(fmt.Sprint(id, k)), Federation: id, Author: f.Founder, Domain: fmt.Sprint(k % 2),
				Content: hashOf(k), Confidence: fixed.Value(number(0, 10_000)), Shared: ago(number(0, 5))}
			for _, i := range some(0, 3) {
				b.Evidence = append(b.Evidence, Link{Source: fmt.Sprint("doi:10.1000/", i)})
			}
			if state := number(0, 2); state > 0 {
				b.Verifications = []Verification{{who("checker"), 5000, state == 1, start}}
			}
			d.Beliefs = append(d.Beliefs, b)
		}
	}
	return d
}

// The functions below read the formulas plainly, in floating point.

type set map[any]bool

func setOf[T any](items ...T) set {
	s := set{}
	for _, item := range items {
		s[item] = true
	}
	return s
}

func (s set) common(other set) (n float64) {
	for item := range s {
		if other[item] {
			n++
		}
	}
	return n
}

func (s set) jaccard(other set) float64 {
	return s.common(other) / max(1, float64(len(s)+len(other))-s.common(other))
}

func (d *draft) beliefsOf(id ID) []Belief {
	return slices.DeleteFunc(slices.Clone(d.Beliefs), func(b Belief) bool { return b.Federation != id })
}

func (d *draft) floatReputation(f Federation) []float64 {
	var scores []float64
	overlap, pairs := 0.0, 0.0
	for i, m := range f.Members {
		scores = append(scores, d.agent(m.ID).Reputation.Float64())
		for _, other := range f.Members[:i] {
			a, b := setOf(d.agent(m.ID).TrustSources...), setOf(d.agent(other.ID).TrustSources...)
			if pairs++; len(a) == 0 || len(b) == 0 {
				overlap++
			} else {
				overlap += a.jaccard(b)
			}
		}
	}
	slices.Sort(scores)
	quality, accuracy, diversity, grounding := (scores[len(scores)/2]+scores[(len(scores)-1)/2])/2, 0.5, 0.0, 0.0
	if pairs > 0 {
		diversity = 1 - overlap/pairs
	}
	held, all, cited, beliefs := 0.0, 0.0, set{}, d.beliefsOf(f.ID)
	for _, b := range beliefs {
		for _, v := range b.Verifications {
			if all += b.Confidence.Float64(); v.Confirms {
				held += b.Confidence.Float64()
			}
		}
		for _, link := range b.Evidence {
			if slices.ContainsFunc(d.Checks, func(c SourceCheck) bool { return c.Source == link.Source }) {
				cited[link.Source] = true
			}
		}
		grounding = min(1, float64(len(cited))/(0.2*float64(len(beliefs))))
	}
	if all > 0 {
		accuracy = held / all
	}
	tenure := min(1, math.Log(math.Floor(start.Sub(f.Created).Hours()/24)+1)/math.Log(731))
	return []float64{0.25*quality + 0.3*accuracy + 0.15*tenure + 0.15*diversity + 0.15*grounding, quality, accuracy, tenure, diversity, grounding}
}

func (d *draft) floatHops(a, b Federation) float64 {
	reached := setOf(a.core()...)
	for hops := range 5 {
		if reached.common(setOf(b.core()...)) > 0 {
			return float64(hops)
		}
		var next []identity.ID
		for _, agent := range d.Agents {
			for _, source := range agent.TrustSources {
				if reached[agent.ID] || reached[source] {
					next = append(next, agent.ID, source)
				}
			}
		}
		for _, id := range next {
			reached[id] = true
		}
	}
	return 5
}

func (d *draft) floatIndependence(a, b Federation) []float64 {
	sets := func(f Federation) (members, leaders, timing set) {
		members, leaders, timing = set{}, setOf(f.core()...), set{}
		for _, m := range f.Members {
			members[m.ID] = true
		}
		for _, id := range f.core() {
			for _, source := range d.agent(id).TrustSources {
				leaders[source] = true
			}
		}
		for _, b := range d.beliefsOf(f.ID) {
			timing[b.Domain+b.Shared.Format(" 2006-01-02")] = true
		}
		return members, leaders, timing
	}
	ma, la, ta := sets(a)
	mb, lb, tb := sets(b)
	membership, leadership := 1-ma.jaccard(mb), 1-la.common(lb)/float64(max(len(la), len(lb)))
	if ma.jaccard(mb) > 0.2 {
		membership *= 0.5
	}
	trust, temporal, behavior := d.floatHops(a, b)/5, 1.0, 1-ta.jaccard(tb)
	if gap := math.Abs(a.Created.Sub(b.Created).Hours() / 24); gap < 7 {
		temporal = 0.3
	} else if gap < 30 {
		temporal = 0.7
	}
	return []float64{0.35*membership + 0.25*leadership + 0.15*trust + 0.1*temporal + 0.15*behavior, membership, leadership, trust, temporal, behavior}
}

func requireClose(t require.TestingT, want []float64, got ...fixed.Value) {
	for i := range want {
		require.InDelta(t, want[i], got[i].Float64(), 0.0002, "figure %d", i)
	}
}

func TestIntegerFormulasAgreeWithFloatingPoint(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := randomNetwork(t)
		r := d.build(t)
		claim, sources, citations := Claim{Level: L3}, set{}, 0
		for _, f := range d.Federations {
			rep := must(r.Standing(f.ID)).Reputation
			requireClose(t, d.floatReputation(f), rep.Overall, rep.MemberQuality, rep.Accuracy, rep.Tenure, rep.Diversity, rep.Grounding)
			if beliefs := d.beliefsOf(f.ID); len(beliefs) > 0 {
				claim.Beliefs, citations = append(claim.Beliefs, beliefs[0].ID), citations+len(beliefs[0].Evidence)
				for _, link := range beliefs[0].Evidence {
					sources[link.Source] = true
				}
			}
		}
		for _, p := range must(r.Independence(five[:len(d.Federations)]...)) {
			requireClose(t, d.floatIndependence(*d.federation(p.A), *d.federation(p.B)), p.Overall, p.Membership, p.Leadership, p.Trust, p.Temporal, p.Behavior)
			require.LessOrEqual(t, p.Proven, p.Overall)
		}
		if unique := float64(len(sources)); len(claim.Beliefs) > 0 {
			want := unique / float64(max(1, citations)) * min(1, unique/5)
			requireClose(t, []float64{want}, criterion(must(r.Judge(claim)), "evidence independence").Figure)
		}
	})
}

func TestTheOrderOfTheDataNeverMatters(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := randomNetwork(t)
		first := d.build(t)
		d.Agents, d.Checks = rapid.Permutation(d.Agents).Draw(t, "agents"), rapid.Permutation(d.Checks).Draw(t, "checks")
		d.Federations, d.Beliefs = rapid.Permutation(d.Federations).Draw(t, "federations"), rapid.Permutation(d.Beliefs).Draw(t, "beliefs")
		for _, f := range d.Federations {
			slices.Reverse(f.Members)
			slices.Reverse(f.Admins)
		}
		second := d.build(t)
		require.Equal(t, wait(first, day), wait(second, day))
		require.Equal(t, first.Records(), second.Records())
	})
}

func TestIndependenceSteps(t *testing.T) {
	pair := func(d *draft) Independence { return must(d.build(t).Independence("b", "a"))[0] }
	two := func(gap, members int) *draft { return (&draft{}).add("a", 50, members, 0).add("b", 50+gap, members, 0) }
	for gap, want := range map[int]fixed.Value{0: 3000, 6: 3000, 7: 7000, 29: 7000, 30: 10_000} {
		assert.Equal(t, want, pair(two(gap, 1)).Temporal)
	}
	assert.EqualValues(t, 8000, pair(two(0, 4).crowd(2, "a", "b")).Membership, "a fifth in common is not halved")
	assert.EqualValues(t, 3750, pair(two(0, 3).crowd(2, "a", "b")).Membership)
	for hops := 1; hops <= 6; hops++ {
		d, from := two(0, 1), founderOf("a")
		for i := 1; i < hops; i++ {
			d.agent(who(i)).TrustSources, from = []identity.ID{from}, who(i)
		}
		last := d.agent(from)
		last.TrustSources = append(last.TrustSources, founderOf("b"))
		assert.EqualValues(t, 2000*min(hops, 5), pair(d).Trust, "the path may go against the direction of trust")
	}
}

func TestMissingDataProvesNothingAndAccusesNobody(t *testing.T) {
	d := (&draft{}).add("a", 1, 3, 0).add("b", 1, 3, 0).add("c", 1, 3, 0)
	d.Agents = nil
	r := d.build(t)
	p := must(r.Independence("a", "b"))[0]
	assert.Equal(t, []fixed.Value{9300, 3800}, []fixed.Value{p.Overall, p.Proven})
	assert.Empty(t, r.Clusters())
	assert.Equal(t, Reputation{Overall: 1657, Accuracy: 5000, Tenure: 1051}, must(r.Standing("a")).Reputation)
}
