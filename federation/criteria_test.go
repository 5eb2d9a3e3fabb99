package federation

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

func TestElevationTables(t *testing.T) {
	d := honest()
	claim := d.agree("x", L3, five...)
	r := d.build(t)
	assert.Equal(t, map[string]float64{
		"federations": 3, "lowest federation reputation": 0.35, "lowest maturity": 1, "largest share of weight": 0.4,
		"federations under investigation": 0, "spread in days": 7, "lowest pairwise independence": 0.6,
		"geometric mean independence": 0.65, "evidence independence": 0.5, "unique sources": 3, "verified sources": 2,
		"expert verifications": 2, "contradicted beliefs": 0,
	}, thresholds(must(r.Judge(claim))))
	claim.Level = L4
	assert.Equal(t, map[string]float64{
		"federations": 5, "lowest federation reputation": 0.5, "lowest maturity": 2, "largest share of weight": 0.25,
		"federations under investigation": 0, "spread in days": 30, "lowest pairwise independence": 0.75,
		"geometric mean independence": 0.8, "cluster coefficient": 0.3, "evidence independence": 0.7, "unique sources": 5,
		"verified sources": 4, "verified source types": 2, "expert verifications": 5, "independent experts": 5,
		"contradicted beliefs": 0, "standing L3 elevations": 1, "approving validators": 4, "federations among approvers": 4,
	}, thresholds(must(r.Judge(claim))))
	assert.Equal(t, []string{"standing L3 elevations"}, namesOf(must(r.Judge(claim)).Unmet()))

	elevate(t, r, claim, L3, L4)
	assert.Equal(t, Elevation{hashOf("x"), L4, five, claim.Beliefs, fixed.One, start, false}, must(r.Elevation(hashOf("x"), L4)))
	refused(t, r, ErrDuplicate, func() error { _, _, err := r.Elevate(claim); return err })
}

func TestEachCriterionCanRefuseAClaim(t *testing.T) {
	each := func(d *draft, change func(*Belief)) {
		for _, id := range five {
			change(d.belief(BeliefID("x-" + id)))
		}
	}
	for i, c := range []struct {
		unmet []string
		spoil func(*draft, *Claim)
	}{
		{[]string{"lowest maturity"}, func(d *draft, _ *Claim) { d.federation("a").Maturity = MaturityProvisional }},
		{[]string{"largest share of weight"}, func(d *draft, _ *Claim) { d.federation("a").Maturity = MaturityVeteran }},
		{[]string{"lowest federation reputation"}, func(d *draft, _ *Claim) {
			d.crowd(60, "a").Beliefs = slices.Delete(d.Beliefs, 0, 5)
			for range 50 {
				d.post("a", "noise", 1)
			}
		}},
		{[]string{"spread in days"}, func(d *draft, _ *Claim) {
			for _, id := range []BeliefID{"x-d", "x-e"} {
				d.belief(id).Shared, d.belief(id).Verifications[0].At = ago(30).Add(1), start
			}
		}},
		{[]string{"lowest pairwise independence"}, func(d *draft, _ *Claim) { d.crowd(45, "a", "b") }},
		{[]string{"geometric mean independence"}, func(d *draft, _ *Claim) { d.crowd(15, five...) }},
		{[]string{"cluster coefficient"}, func(d *draft, _ *Claim) {
			for _, id := range five[:2] {
				for _, shadow := range []ID{id + "1", id + "2"} {
					d.Federations = append(d.Federations, *d.federation(id))
					d.Federations[len(d.Federations)-1].ID = shadow
				}
			}
		}},
		{[]string{"evidence independence"}, func(d *draft, _ *Claim) {
			each(d, func(b *Belief) { b.Evidence = append(b.Evidence, Link{Belief: "x-a"}) })
		}},
		{[]string{"evidence independence", "unique sources"}, func(d *draft, _ *Claim) {
			d.Checks[len(d.Checks)-1].Content = d.Checks[len(d.Checks)-2].Content
		}},
		{[]string{"verified sources"}, func(d *draft, _ *Claim) { d.Checks = d.Checks[:len(d.Checks)-2] }},
		{[]string{"verified source types"}, func(d *draft, _ *Claim) {
			each(d, func(b *Belief) {
				b.Evidence = []Link{{Source: d.checked("example.com/" + string(b.ID))}, {Source: "other:" + string(b.ID)}}
			})
		}},
		{[]string{"expert verifications", "independent experts"}, func(d *draft, _ *Claim) { d.belief("x-a").Verifications[0].Expertise = 6999 }},
		{[]string{"expert verifications", "independent experts"}, func(d *draft, _ *Claim) { d.belief("x-a").Verifications[0].Verifier = who("expert", "b") }},
		{[]string{"expert verifications", "independent experts"}, func(d *draft, _ *Claim) { d.belief("x-a").Verifications[0].Verifier = founderOf("b") }},
		{[]string{"independent experts"}, func(d *draft, _ *Claim) { d.agent(who("expert", "a")).TrustSources = nil }},
		{[]string{"independent experts"}, func(d *draft, _ *Claim) {
			d.agent(who("expert", "a")).TrustSources = []identity.ID{who("school", "b"), who("expert", "b")}
		}},
		{[]string{"contradicted beliefs"}, func(d *draft, _ *Claim) {
			d.belief("x-a").Verifications = append(d.belief("x-a").Verifications, Verification{who("critic"), 8000, false, start})
		}},
		{[]string{"approving validators"}, func(_ *draft, c *Claim) { c.Validators = append(c.Validators, who(1), who(2), who(3)) }},
		{[]string{"federations among approvers"}, func(_ *draft, c *Claim) {
			c.Validators[0], c.Validators[1] = who("c", 1), who("c", 2)
			c.Approvers = c.Validators
		}},
		{[]string{"approving validators", "federations among approvers"}, func(_ *draft, c *Claim) { c.Validators, c.Approvers = nil, nil }},
	} {
		d := honest()
		claim := d.agree("x", L4, five...)
		c.spoil(d, &claim)
		verdict := must(d.build(t).Judge(claim))
		assert.Equal(t, c.unmet, slices.DeleteFunc(namesOf(verdict.Unmet()), func(n string) bool { return n == "standing L3 elevations" }), "case %d: %v", i, verdict)
	}
}

func TestThresholdsAreInclusive(t *testing.T) {
	d := honest()
	d.federation("c").Maturity = MaturityProvisional
	claim := d.agree("x", L3, "a", "b", "c")
	d.belief("x-b").Shared, d.belief("x-b").Verifications = start, nil
	d.belief("x-c").Shared, d.belief("x-c").Verifications = ago(7), []Verification{{who("expert"), 6000, true, start}}
	d.Checks = d.Checks[:len(d.Checks)-1]
	verdict := must(d.build(t).Judge(claim))
	require.NoError(t, verdict.Err())
	for _, name := range []string{"federations", "lowest maturity", "largest share of weight", "spread in days", "unique sources", "verified sources", "expert verifications"} {
		assert.Equal(t, criterion(verdict, name).Threshold, criterion(verdict, name).Figure, name)
	}
}

func TestAMalformedClaimIsAnError(t *testing.T) {
	d := honest()
	claim := d.agree("x", L3, five...)
	twin := *d.belief("x-a")
	twin.ID = "twin"
	d.Beliefs = append(d.Beliefs, twin)
	r := d.build(t)
	for _, c := range []struct {
		Claim
		err error
	}{
		{Claim{Level: L3}, ErrInvalid},
		{Claim{Beliefs: claim.Beliefs}, ErrInvalid},
		{Claim{Level: L3, Beliefs: []BeliefID{"x-a", "x-a"}}, ErrDuplicate},
		{Claim{Level: L3, Beliefs: []BeliefID{"x-a", "twin"}}, ErrDuplicate},
		{Claim{Level: L3, Beliefs: []BeliefID{"x-a", "b-0"}}, ErrInvalid},
		{Claim{Level: L3, Beliefs: []BeliefID{"absent"}}, ErrUnknown},
		{Claim{Level: L3, Beliefs: make([]BeliefID, 65)}, ErrLimit},
		{Claim{L4, claim.Beliefs, claim.Validators, []identity.ID{who("outsider")}}, ErrInvalid},
		{Claim{L4, claim.Beliefs, claim.Validators, []identity.ID{founderOf("a"), founderOf("a")}}, ErrDuplicate},
	} {
		refused(t, r, c.err, func() error { _, _, err := r.Elevate(c.Claim); return err })
	}
	alone := must(r.Judge(Claim{Level: L3, Beliefs: []BeliefID{"x-a"}}))
	assert.Subset(t, namesOf(alone.Unmet()), []string{"federations", "lowest pairwise independence", "geometric mean independence"})
	assert.False(t, Verdict(nil).Met())
}

func TestChainsMayHoldCyclesAndGaps(t *testing.T) {
	r := founded(t, 1)
	share := func(id BeliefID, links ...Link) {
		require.NoError(t, r.Share(Belief{ID: id, Federation: "f", Author: founderOf("f"), Domain: "x", Content: hashOf(id), Evidence: links}))
	}
	share("p", Link{Belief: "q", Derivation: "inference"}, Link{Belief: "p"}, Link{Source: "https://doi.org/10.1000/A"})
	share("q", Link{Belief: "p"}, Link{Belief: "gone"}, Link{Source: "doi:10.1000/a"}, Link{Source: "0-306-40615-2"})
	assert.Equal(t, Chain{[]BeliefID{"p", "q"}, []BeliefID{"gone"}, []string{"doi:10.1000/a", "isbn:9780306406157"}}, must(r.Trace("p")))

	for i := range 2 * maxChain {
		share(BeliefID(fmt.Sprint(i)), Link{Belief: BeliefID(fmt.Sprint((i + 1) % (2 * maxChain)))})
	}
	assert.Len(t, must(r.Trace("0")).Beliefs, maxChain)
	assert.Zero(t, criterion(must(r.Judge(Claim{Level: L3, Beliefs: []BeliefID{"0"}})), "evidence independence").Figure)
	assert.ErrorIs(t, errOf(r.Trace("gone")), ErrUnknown)
}

func TestACrowdCannotOutweighOrShutOutAnExpert(t *testing.T) {
	r := founded(t, 1)
	b := Belief{ID: "b", Federation: "f", Author: founderOf("f"), Domain: "x", Content: hashOf("b")}
	require.NoError(t, r.Share(b))
	for i := range maxVerifications {
		require.NoError(t, r.Verify("b", Verification{Verifier: who(i)}))
	}
	assert.Zero(t, must(r.Standing("f")).Activity.Verified)
	refused(t, r, ErrLimit, func() error { return r.Verify("b", Verification{Verifier: who("late")}) })
	require.NoError(t, r.Verify("b", Verification{Verifier: who("expert"), Expertise: 7000, Confirms: true}))
	a := must(r.Standing("f")).Activity
	assert.Equal(t, []int{1, 0, maxVerifications}, []int{a.Verified, a.Contradicted, len(must(r.Belief("b")).Verifications)})

	refused(t, r, ErrDuplicate, func() error { return r.Verify("b", Verification{Verifier: who("expert"), Expertise: 7000}) })
	refused(t, r, ErrForbidden, func() error { return r.Verify("b", Verification{Verifier: b.Author, Expertise: 7000}) })
	refused(t, r, ErrInvalid, func() error { return r.Verify("b", Verification{Verifier: who("x"), Expertise: 10_001}) })
	refused(t, r, ErrDuplicate, func() error { return r.Share(b) })
	b.ID, b.Verifications = "c", []Verification{{who("friend"), 9000, true, start}}
	refused(t, r, ErrInvalid, func() error { return r.Share(b) })
	b.Author = who("stranger")
	refused(t, r, ErrForbidden, func() error { return r.Share(b) })
}
