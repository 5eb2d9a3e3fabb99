package federation

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

func statusOf(r *Registry, id InvestigationID) InvestigationStatus {
	return must(r.Investigation(id)).Status
}

// related returns federations of different ages that share nearly all members.
func related(ids ...ID) *draft {
	d := &draft{}
	for i, id := range ids {
		d.add(id, 100+40*i, 1, MaturityProbationary)
	}
	return d.crowd(30, ids...)
}

func (d *draft) inLockstep(ids ...ID) *draft {
	for _, id := range ids {
		for age := range lockstepDays {
			d.post(id, "news", age)
		}
	}
	return d
}

func TestEvidenceScore(t *testing.T) {
	full := func(kind Trigger) Evidence { return Evidence{Kind: kind, Strength: fixed.One} }
	for want, evidence := range map[fixed.Value][]Evidence{
		0:    nil,
		4000: {full(TriggerRapidCreation)},
		5000: {full(TriggerTiming), full(TriggerTiming)},
		6000: {full(TriggerReport), full(TriggerProposal), full(TriggerValidatorFlag)},
		7000: {full(TriggerCluster)},
		7999: {full(TriggerCluster), full(TriggerReport)},
		8200: {full(TriggerCluster), full(TriggerRapidCreation)},
		8500: {full(TriggerCluster), full(TriggerManipulation), full(TriggerReport)},
	} {
		assert.Equal(t, want, score(evidence))
	}
}

func TestInvestigationOutcomes(t *testing.T) {
	for _, c := range []struct {
		strength fixed.Value
		vote     Tally
		want     InvestigationStatus
	}{
		{8333, Tally{}, InvestigationInsufficientEvidence}, {8334, Tally{67, 33}, InvestigationSybilConfirmed}, {8334, Tally{2, 1}, InvestigationCleared}, {10_000, Tally{}, InvestigationCleared},
	} {
		r := honest().build(t)
		id := must(r.Investigate([]ID{"b", "a"}, report(c.strength), Tally{})).Investigations[0]
		assert.Equal(t, MaturityProbationary, maturityOf(r, "a"))
		refused(t, r, ErrStep, func() error { return errOf(r.Decide(id, Tally{For: 1})) })
		if must(r.Resolve(id)); c.want != InvestigationInsufficientEvidence {
			refused(t, r, ErrStep, func() error { return r.Testify(id, report(1)) })
			must(r.Decide(id, c.vote))
		}
		assert.Equal(t, c.want, statusOf(r, id))
		refused(t, r, ErrStep, func() error { return errOf(r.Resolve(id)) })
		refused(t, r, ErrStep, func() error { return errOf(r.Decide(id, c.vote)) })
		refused(t, r, ErrStep, func() error { return errOf(r.Investigate([]ID{"a"}, report(9000), Tally{})) })
		s := must(r.Standing("a"))
		assert.False(t, s.Frozen)
		assert.Equal(t, c.want == InvestigationSybilConfirmed, s.Dissolved)
		assert.Equal(t, c.want != InvestigationSybilConfirmed, s.Maturity == MaturityEstablished)
	}
}

func TestOpeningAnInvestigationNeedsGrounds(t *testing.T) {
	r, a := honest().build(t), []ID{"a"}
	open := func(targets []ID, e Evidence, v Tally) func() error {
		return func() error { return errOf(r.Investigate(targets, e, v)) }
	}
	refused(t, r, ErrUnmet, open(a, report(4999), Tally{For: 1}))
	refused(t, r, ErrInvalid, open(a, Evidence{Kind: TriggerReport, Strength: 9000}, Tally{}))
	refused(t, r, ErrInvalid, open(a, report(10_001), Tally{}))
	refused(t, r, ErrInvalid, open(nil, report(9000), Tally{}))
	refused(t, r, ErrUnknown, open([]ID{"z"}, report(9000), Tally{}))
	refused(t, r, ErrForbidden, open(a, Evidence{TriggerCluster, 9000, hashOf(1)}, Tally{For: 1}))
	for _, kind := range []Trigger{TriggerProposal, TriggerValidatorFlag} {
		refused(t, r, ErrUnmet, open(a, Evidence{kind, 1000, hashOf(1)}, Tally{2, 1}))
		require.NoError(t, open(a, Evidence{kind, 1000, hashOf(1)}, Tally{3, 1})())
	}
	for i := range maxTestimony - 1 {
		require.NoError(t, r.Testify(1, report(fixed.Value(100+i))))
	}
	refused(t, r, ErrDuplicate, func() error { return r.Testify(1, report(100)) })
	refused(t, r, ErrLimit, func() error { return r.Testify(1, report(99)) })
	refused(t, r, ErrUnknown, func() error { return r.Testify(3, report(99)) })
	require.NoError(t, r.Testify(1, report(fixed.One)))
	assert.EqualValues(t, 6000, must(r.Investigation(1)).Confidence)
	must(r.Resolve(2))
	assert.True(t, must(r.Standing("a")).Frozen, "the other investigation still holds it")
}

func TestAnInvestigationFreezesItsTargets(t *testing.T) {
	d := honest()
	claim := d.agree("x", L3, five...)
	r := d.build(t)
	must(r.Investigate([]ID{"a"}, report(9000), Tally{}))
	assert.Equal(t, []string{"lowest maturity", "federations under investigation"}, namesOf(must(r.Judge(claim)).Unmet()))
	refused(t, r, ErrFrozen, func() error { return r.Join("a", founderOf("a"), who("new")) })
	refused(t, r, ErrFrozen, func() error { return errOf(r.Dissolve("a", founderOf("a"))) })
	refused(t, r, ErrFrozen, func() error { return r.SetAdmins("a", founderOf("a")) })

	r = founded(t, 1)
	wait(r, 360*day)
	must(r.Investigate([]ID{"f"}, report(9000), Tally{}))
	for _, want := range []InvestigationStatus{InvestigationOpen, InvestigationUnderReview} {
		wait(r, 14*day-1)
		assert.Equal(t, want, statusOf(r, 1))
		assert.EqualValues(t, 1000, r.Locked(founderOf("f")))
		assert.Equal(t, []InvestigationID{1}, wait(r, 1).Investigations)
	}
	assert.Equal(t, InvestigationCleared, statusOf(r, 1), "with no vote")
	wait(r, day)
	assert.Zero(t, r.Locked(founderOf("f")))
}

func TestConfirmationReversesTaintedElevations(t *testing.T) {
	d := honest()
	d.add("sybil", 700, 20, MaturityEstablished).fill("sybil", 5, 5, 0)
	tainted, clean := d.agree("x", L4, append(five[:5:5], "sybil")...), d.agree("y", L4, five...)
	r := d.build(t)
	elevate(t, r, Claim{Level: L3, Beliefs: tainted.Beliefs[3:]}, L3)
	tainted.Beliefs = tainted.Beliefs[:5]
	elevate(t, r, tainted, L4)
	elevate(t, r, clean, L3, L4)

	var kinds []PenaltyKind
	for _, p := range convict(r, "sybil").Penalties {
		kinds = append(kinds, p.Kind)
	}
	assert.Equal(t, []PenaltyKind{PenaltyReputation, PenaltyDissolution, PenaltyElevationReversal, PenaltyElevationReversal}, kinds)
	assert.Len(t, must(r.Investigation(1)).Penalties, 4)
	assert.True(t, must(r.Elevation(hashOf("x"), L4)).Reversed, "it rested on the L3")
	assert.False(t, must(r.Elevation(hashOf("y"), L4)).Reversed)
	a := must(r.Standing("e")).Activity
	assert.Equal(t, []int{1, 1}, []int{a.L3, a.L4})
	assert.Equal(t, []Alert{{AlertFlaggedFounder, []ID{"again"}, fixed.One}}, must(r.Found("again", founderOf("sybil"), nil)).Alerts)

	elevate(t, r, tainted, L3, L4)
	must(r.Condemn(clean.Beliefs...))
	assert.True(t, must(r.Elevation(hashOf("y"), L3)).Reversed)
	assert.True(t, must(r.Elevation(hashOf("y"), L4)).Reversed)
}

func TestAClusterAloneNeedsAVote(t *testing.T) {
	r := related("a", "b", "c").build(t)
	assert.Equal(t, []Alert{{AlertCluster, []ID{"a", "b", "c"}, fixed.One}}, wait(r, day).Alerts)
	assert.Equal(t, TriggerCluster, must(r.Investigation(1)).Trigger)
	assert.Empty(t, wait(r, day).Investigations)
	wait(r, 13*day)
	assert.Empty(t, must(r.Decide(1, Tally{Against: 1})).Penalties)
	assert.Empty(t, wait(r, 89*day).Investigations, "a respite")
	assert.Equal(t, []InvestigationID{2}, wait(r, day).Investigations)
}

func TestAClusterInLockstepIsConfirmed(t *testing.T) {
	r := related("a", "b", "c").inLockstep("a", "b", "c").build(t)
	assert.Equal(t, []InvestigationID{1}, wait(r, day).Investigations)
	assert.EqualValues(t, 8500, must(r.Investigation(1)).Confidence)
	rates := wait(r, 14*day).Review
	assert.Equal(t, InvestigationSybilConfirmed, statusOf(r, 1))
	assert.Equal(t, []fixed.Value{fixed.One, 0}, []fixed.Value{rates.DetectionRate, rates.FalsePositiveRate})

	r = related("a", "b", "c").inLockstep("a", "b").build(t)
	wait(r, day)
	assert.EqualValues(t, 7000, must(r.Investigation(1)).Confidence, "evidence against two does not convict the third")
}

func TestLockstepTriggersOnlyBetweenSimilarFederations(t *testing.T) {
	r := related("a", "b").add("c", 300, 5, 0).add("d", 400, 5, 0).inLockstep("a", "b", "c", "d").build(t)
	effects := wait(r, day)
	assert.Equal(t, []Alert{{AlertCoordinatedBeliefs, five[:4], fixed.One}}, effects.Alerts)
	require.Len(t, effects.Investigations, 1)
	inv := must(r.Investigation(1))
	assert.Equal(t, []any{TriggerTiming, five[:2]}, []any{inv.Trigger, inv.Targets})
}

func TestRapidCreationByRelatedFounders(t *testing.T) {
	// Each founder has its trust from the one before, so they form no dense cluster.
	r := (&draft{}).build(t)
	for i := range 5 {
		require.NoError(t, r.SetAgent(Agent{ID: who(i), Reputation: 5000, TrustSources: []identity.ID{who(i - 1)}}))
		must(r.Found(ID(fmt.Sprint(i)), who(i), nil))
		if i == 1 {
			assert.Empty(t, wait(r, day).Investigations, "two are not enough")
		}
	}
	wait(r, day)
	var triggers []Trigger
	for id := range InvestigationID(len(r.investigations)) {
		for _, e := range must(r.Investigation(id + 1)).Evidence {
			triggers = append(triggers, e.Kind)
		}
	}
	assert.Contains(t, triggers, TriggerRapidCreation)
	assert.Len(t, alertsOf(must(r.Found("more", who(0), nil)), AlertFlaggedFounder), 1)
}

func TestALeapInIndependenceIsInvestigated(t *testing.T) {
	d := (&draft{}).add("a", 100, 1, 0).add("b", 100, 1, 0)
	r := d.build(t)
	for _, id := range five[:2] {
		require.NoError(t, r.SetAgent(Agent{ID: founderOf(id), TrustSources: []identity.ID{who("boss")}}))
		for i := range 30 {
			require.NoError(t, r.Join(id, founderOf(id), who(i)))
		}
	}
	effects := wait(r, day)
	assert.Equal(t, []Alert{{AlertIndependenceAnomaly, five[:2], -3241}}, effects.Alerts)
	assert.Empty(t, effects.Investigations)
	assert.Equal(t, []fixed.Value{9375, 9375}, []fixed.Value{effects.Review.Overlap, effects.Review.OverlapTrend})

	for i := range 30 {
		require.NoError(t, r.Leave("b", who(i)))
	}
	effects = wait(r, day)
	assert.Equal(t, []Alert{{AlertIndependenceAnomaly, five[:2], 3391}}, effects.Alerts)
	assert.EqualValues(t, -9375, effects.Review.OverlapTrend)
	assert.Equal(t, TriggerManipulation, must(r.Investigation(effects.Investigations[0])).Trigger)
}

func TestDailyReport(t *testing.T) {
	d := honest().add("young", 10, 4, MaturityProbationary).fill("young", 4, 0, 1)
	good, hasty := d.agree("x", L3, five...), d.agree("y", L3, "a", "young")
	r := d.build(t)
	elevate(t, r, good, L3)
	_, effects, err := r.Elevate(hasty)
	require.NoError(t, err)
	assert.Equal(t, []Alert{{AlertRapidElevation, []ID{"a", "young"}, count(10)}}, effects.Alerts)
	must(r.Resolve(must(r.Investigate([]ID{"e"}, report(5000), Tally{})).Investigations[0]))

	assert.Nil(t, wait(r, day/2-1).Review, "the date is the same")
	got := wait(r, 1).Review
	var sum fixed.Value
	for _, s := range got.Standings {
		sum += s.Reputation.Overall
	}
	assert.Equal(t, Review{
		Standings: got.Standings, AverageReputation: sum / 6, FalsePositiveRate: fixed.One, ElevationTrust: fixed.One,
		Newcomers: Quality{1, got.Standings[5].Reputation.Overall, count(4), count(5), 2000},
	}, *got)
	assert.Equal(t, []fixed.Value{5000, fixed.One, 0}, []fixed.Value{got.Standings[0].SuccessRate, got.Standings[1].SuccessRate, got.Standings[5].SuccessRate})
	assert.Equal(t, &Review{}, wait((&draft{}).build(t), day).Review)
	refused(t, r, ErrInvalid, func() error { return errOf(r.Advance(start)) })
}
