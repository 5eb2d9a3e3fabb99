package federation

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/fixed"
)

func maturityOf(r *Registry, id ID) Maturity { return must(r.Standing(id)).Maturity }

func TestMaturityWeights(t *testing.T) {
	for m, want := range [][2]fixed.Value{{0, 0}, {5000, 0}, {10_000, 5000}, {12_000, 12_000}, {0, 0}} {
		assert.Equal(t, want, [2]fixed.Value{Maturity(m).Weight(L3), Maturity(m).Weight(L4)})
	}
	assert.Zero(t, MaturityVeteran.Weight(9))
}

func TestMaturityTable(t *testing.T) {
	for from, want := range []map[string]float64{
		{"age in days": 90, "members": 10, "median tenure in days": 30, "verified beliefs": 50, "contradiction rate": 0.15,
			"external citations": 10, "reputation": 0.25},
		{"age in days": 180, "members": 20, "median tenure in days": 60, "verified beliefs": 200, "contradiction rate": 0.1,
			"external citations": 50, "reputation": 0.4, "L3 contributions": 3},
		{"age in days": 365, "members": 30, "verified beliefs": 500, "contradiction rate": 0.08, "reputation": 0.6,
			"L4 contributions": 2, "Sybil flags": 0},
	} {
		want["open investigations"], want["whole days idle"] = 0, 29
		r := (&draft{}).add("f", 1, 1, Maturity(from)).build(t)
		assert.Equal(t, want, thresholds(must(r.Standing("f")).Promotion))
	}
}

func TestPromotionNeedsEveryCriterion(t *testing.T) {
	for unmet, c := range map[string]struct{ age, members, joined, beliefs, cited, wrong int }{
		"":                      {89, 10, 29, 60, 10, 9},
		"age in days":           {88, 10, 29, 50, 10, 0},
		"members":               {89, 9, 29, 50, 10, 0},
		"median tenure in days": {89, 10, 28, 50, 10, 0},
		"verified beliefs":      {89, 10, 29, 49, 10, 0},
		"external citations":    {89, 10, 29, 50, 9, 0},
		"contradiction rate":    {89, 10, 29, 60, 10, 10},
	} {
		d := (&draft{}).add("f", c.age, c.members, MaturityProbationary).fill("f", c.beliefs, c.cited, c.wrong)
		for i := range c.members {
			d.Federations[0].Members[i].Joined = ago(c.joined)
		}
		s := wait(d.build(t), day).Review.Standings[0]
		if unmet == "" {
			assert.Equal(t, MaturityProvisional, s.Maturity)
		} else {
			assert.Equal(t, MaturityProbationary, s.Maturity)
			assert.Equal(t, []string{unmet}, namesOf(s.Promotion.Unmet()))
		}
	}
}

func TestEachViolationCostsOneLevel(t *testing.T) {
	veteran := func(members, wrong int) *draft {
		return (&draft{}).add("f", 730, members, MaturityVeteran).fill("f", 100, 20, wrong)
	}
	unknown := veteran(30, 0)
	unknown.Agents, unknown.Checks = nil, nil
	for name, c := range map[string]struct {
		*draft
		want Maturity
	}{
		"none": {veteran(30, 8), MaturityVeteran}, "contradictions": {veteran(30, 9), MaturityEstablished},
		"members": {veteran(29, 0), MaturityEstablished}, "reputation": {unknown, MaturityEstablished}, "two": {veteran(29, 9), MaturityProvisional},
	} {
		r := c.build(t)
		wait(r, day)
		assert.Equal(t, c.want, maturityOf(r, "f"), name)
	}

	r := veteran(30, 0).build(t)
	for idle := 2; idle <= 92; idle++ {
		wait(r, day)
		require.Equal(t, MaturityVeteran-Maturity(idle/30), maturityOf(r, "f"), "idle for %d days", idle)
	}
}

func TestExodusAndSlashingStartProbationAgain(t *testing.T) {
	build := func() *Registry {
		return (&draft{}).add("f", 400, 40, MaturityEstablished).fill("f", 50, 10, 0).build(t)
	}
	leave := func(r *Registry, from, to int) {
		for i := from; i <= to; i++ {
			require.NoError(t, r.Leave("f", who("f", i)))
		}
	}
	r := build()
	for i := range 50 {
		require.NoError(t, r.Join("f", founderOf("f"), who("visitor", i)))
		require.NoError(t, r.Leave("f", who("visitor", i)))
	}
	leave(r, 1, 19)
	assert.Equal(t, MaturityEstablished, maturityOf(r, "f"))
	leave(r, 20, 20)
	assert.Equal(t, MaturityProbationary, maturityOf(r, "f"))
	assert.Equal(t, []string{"age in days"}, namesOf(wait(r, day).Review.Standings[0].Promotion.Unmet()))

	r = build()
	leave(r, 1, 19)
	wait(r, 31*day)
	leave(r, 20, 20)
	assert.NotEqual(t, MaturityProbationary, maturityOf(r, "f"), "those who left over 30 days ago do not count")

	r = build()
	must(r.Condemn("f-0"))
	assert.Equal(t, MaturityProbationary, maturityOf(r, "f"))
	refused(t, r, ErrDuplicate, func() error { return errOf(r.Condemn("f-0")) })
}

// veteranWorld has "a" at milestone 5 and the others at 1, through real elevations.
func veteranWorld(t require.TestingT) *Registry {
	d := &draft{}
	d.add("a", 700, 30, MaturityEstablished).fill("a", 500, 100, 0)
	for i, id := range five[1:] {
		d.add(id, 400+40*i, 20, MaturityEstablished).fill(id, 5, 5, 0)
	}
	claims := []Claim{d.agree("x", L3, five...), d.agree("y", L3, five...), d.agree("z", L3, five...)}
	d.add("new", 44, 10, MaturityProbationary).fill("new", 50, 10, 0)
	r := d.build(t)
	for _, claim := range claims {
		elevate(t, r, claim, L3, L4)
	}
	return r
}

func TestMilestoneTable(t *testing.T) {
	for i, c := range []struct {
		age, members, beliefs int
		next                  map[string]float64
	}{
		{29, 5, 20, map[string]float64{"age in days": 30, "members": 5, "verified beliefs": 20, "contradiction rate": 0.15}},
		{30, 5, 20, map[string]float64{"age in days": 90, "members": 10, "verified beliefs": 50, "external citations": 10, "reputation": 0.25}},
		{90, 10, 50, map[string]float64{"age in days": 180, "members": 20, "verified beliefs": 200, "L3 contributions": 3, "reputation": 0.4}},
	} {
		s := must((&draft{}).add("f", c.age, c.members, MaturityProbationary).fill("f", c.beliefs, 10, 0).build(t).Standing("f"))
		assert.EqualValues(t, i+1, s.Milestone)
		assert.Equal(t, c.next, thresholds(s.NextMilestone))
		assert.Equal(t, i > 0, s.Milestone.Discoverable())
	}
	r := veteranWorld(t)
	wait(r, day)
	s := must(r.Standing("a"))
	assert.True(t, s.Milestone.MayVouch())
	assert.Equal(t, MaturityVeteran, s.Maturity)
	require.NoError(t, r.Leave("a", who("a", 1)))
	s = must(r.Standing("a"))
	assert.EqualValues(t, 4, s.Milestone)
	assert.Equal(t, map[string]float64{"age in days": 365, "members": 30, "verified beliefs": 500, "L4 contributions": 2,
		"reputation": 0.6, "Sybil flags": 0}, thresholds(s.NextMilestone))
}

func TestVouchingHalvesTheWait(t *testing.T) {
	r, leader := veteranWorld(t), founderOf("a")
	must(r.Found("fresh", who("b", 1), nil))
	refused(t, r, ErrUnmet, func() error { return r.Vouch("b", founderOf("b"), "new", 500) })
	refused(t, r, ErrUnmet, func() error { return r.Vouch("a", leader, "a", 500) })
	refused(t, r, ErrUnmet, func() error { return r.Vouch("a", leader, "new", 499) })
	refused(t, r, ErrForbidden, func() error { return r.Vouch("a", who("a", 1), "new", 500) })
	require.NoError(t, r.Vouch("a", leader, "new", 5000))
	refused(t, r, ErrDuplicate, func() error { return r.Vouch("a", leader, "new", 500) })
	refused(t, r, ErrUnmet, func() error { return r.Vouch("a", leader, "fresh", 5000) })
	require.NoError(t, r.Vouch("a", leader, "fresh", 500))

	assert.EqualValues(t, 2500, must(r.Standing("fresh")).Reputation.Overall)
	assert.Equal(t, []string{"age in days"}, namesOf(must(r.Standing("new")).Promotion.Unmet()))
	wait(r, day)
	assert.Equal(t, MaturityProvisional, maturityOf(r, "new"), "at 45 days")
}

func TestAVoucherPaysForASybil(t *testing.T) {
	r := veteranWorld(t)
	require.NoError(t, r.Vouch("a", founderOf("a"), "new", 1000))
	before := must(r.Standing("a")).Reputation.Overall
	assert.Contains(t, convict(r, "new").Penalties, Penalty{Kind: PenaltyStakeSlash, Federation: "a", Amount: 1000, Reason: "vouched for a Sybil federation"})
	assert.Equal(t, before-1500, must(r.Standing("a")).Reputation.Overall)

	r = veteranWorld(t)
	require.NoError(t, r.Vouch("a", founderOf("a"), "new", 1000))
	convict(r, "a")
	wait(r, day)
	assert.Equal(t, MaturityProbationary, maturityOf(r, "new"), "a Sybil's vouch is void")
}

func TestMigrationPhases(t *testing.T) {
	d := (&draft{}).add("strong", 300, 10, MaturityProbationary).fill("strong", 50, 10, 0)
	for _, id := range five[:3] {
		d.add(id, 100, 1, MaturityVeteran)
	}
	claim := d.agree("x", L3, five[:3]...)
	r := must(NewRegistry(Config{Start: start, Migrating: true}, d.Network))
	for _, c := range []struct {
		day   int
		phase Phase
	}{{0, 1}, {29, 1}, {30, 2}, {89, 2}, {90, 3}, {179, 3}, {180, 4}} {
		name := ID(fmt.Sprint("day-", c.day))
		require.NoError(t, r.Share(Belief{ID: BeliefID(name), Federation: "strong", Author: founderOf("strong"), Domain: "x", Content: hashOf(name)}))
		must(r.Advance(ago(-c.day)))
		require.Equal(t, c.phase, r.Phase())
		assert.Equal(t, c.phase == PhaseAnnounced, errOf(r.Found(name, who(name), nil)) == nil, "founding is free")

		weak, verdict := must(r.Standing("a")), must(r.Judge(claim))
		assert.Equal(t, c.phase < PhaseStaked, weak.Reputation.Overall == initialReputation)
		assert.Equal(t, c.phase < PhaseIndependent, criterion(verdict, "lowest pairwise independence").Waived)
		assert.Equal(t, c.phase < PhaseEnforced, weak.Maturity == MaturityProvisional && weak.Milestone == 3)
		assert.Equal(t, c.phase < PhaseEnforced, verdict.Met(), verdict)
		assert.Equal(t, MaturityProvisional, maturityOf(r, "strong"))
	}
	assert.Equal(t, PhaseEnforced, d.build(t).Phase())
}
