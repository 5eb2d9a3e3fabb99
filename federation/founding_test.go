package federation

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/fixed"
)

func withFounder(t *testing.T, reputation fixed.Value) *Registry {
	r := (&draft{}).build(t)
	require.NoError(t, r.SetAgent(Agent{ID: founderOf("f"), Reputation: reputation}))
	return r
}

func founded(t *testing.T, members int) *Registry {
	r := withFounder(t, 5000)
	must(r.Found("f", founderOf("f"), nil))
	for i := 1; i < members; i++ {
		require.NoError(t, r.Join("f", founderOf("f"), who("f", i)))
	}
	return r
}

func TestFoundingTakesStakeOrWork(t *testing.T) {
	work := must(Work{Founder: founderOf("f"), Federation: "f", At: start}.Solve(t.Context(), 3, nil))
	for _, c := range []struct {
		reputation, stake fixed.Value
		work              *Work
		err               error
	}{
		{3000, 1000, nil, nil}, {3000, 1000, &work, nil}, {2999, 500, &work, nil}, {1500, 500, &work, nil},
		{2999, 0, nil, ErrWork}, {1499, 0, &work, ErrUnmet}, {0, 0, nil, ErrUnmet},
	} {
		r := withFounder(t, c.reputation)
		require.ErrorIs(t, errOf(r.Found("f", founderOf("f"), c.work)), c.err)
		assert.Equal(t, c.stake, r.Locked(founderOf("f")))
		if c.err == nil {
			s := must(r.Standing("f"))
			assert.Equal(t, []any{MaturityProbationary, Milestone(1), fixed.Value(2000)}, []any{s.Maturity, s.Milestone, s.Reputation.Overall})
			refused(t, r, ErrDuplicate, func() error { return errOf(r.Found("f", founderOf("f"), c.work)) })
		}
	}
	r := withFounder(t, 2000)
	refused(t, r, ErrWork, func() error { return errOf(r.Found("g", founderOf("f"), &work)) })
	refused(t, r, ErrInvalid, func() error { return errOf(r.Found("a b", founderOf("f"), nil)) })
}

func TestTenFederationsLockAWholeReputation(t *testing.T) {
	r := withFounder(t, fixed.One)
	for i := range 10 {
		must(r.Found(ID(fmt.Sprint(i)), founderOf("f"), nil))
		assert.Equal(t, fixed.Value(1000*(i+1)), r.Locked(founderOf("f")))
	}
	assert.EqualError(t, errOf(r.Found("more", founderOf("f"), nil)), "criteria not met: unlocked reputation 0, needs 0.1")

	require.NoError(t, r.SetAgent(Agent{ID: who("validator"), Reputation: 5000, Locked: 4001}))
	refused(t, r, ErrUnmet, func() error { return errOf(r.Found("more", who("validator"), nil)) })
}

func TestCostOfTheSmallestAttacks(t *testing.T) {
	for level, want := range map[Level][2]float64{L3: {0.3, 90}, L4: {0.5, 180}} {
		rule, r := elevationRules[level], withFounder(t, fixed.One)
		for _, id := range five[:rule.federations] {
			must(r.Found(id, founderOf("f"), nil))
		}
		assert.Equal(t, want, [2]float64{r.Locked(founderOf("f")).Float64(), days(maturityRungs[rule.maturity].age).Float64()})
	}
}

func TestStakeIsLockedForAYear(t *testing.T) {
	r := founded(t, 1)
	wait(r, 364*day)
	assert.Empty(t, must(r.Dissolve("f", founderOf("f"))).Penalties)
	assert.EqualValues(t, 1000, r.Locked(founderOf("f")))
	wait(r, day)
	assert.Zero(t, r.Locked(founderOf("f")))
	assert.EqualValues(t, 5000, r.Agent(founderOf("f")).Reputation)
}

func TestFounderSlashingTable(t *testing.T) {
	founder := founderOf("f")
	expel := func(r *Registry, from, to int) (e Effects) {
		for i := from; i <= to; i++ {
			e = must(r.Expel("f", founder, who("f", i), true))
		}
		return e
	}
	for name, c := range map[string]struct {
		offend func(*Registry) Effects
		lost   fixed.Value
	}{
		"Sybil cluster": {func(r *Registry) Effects { return convict(r, "f") }, 1000},
		"half in fraud": {func(r *Registry) Effects { return expel(r, 1, 5) }, 0},
		"most in fraud": {func(r *Registry) Effects { return expel(r, 1, 6) }, 500},
		"false elevation": {func(r *Registry) Effects {
			require.NoError(t, r.Share(Belief{ID: "lie", Federation: "f", Author: founder, Domain: "x", Content: hashOf("lie")}))
			return must(r.Condemn("lie"))
		}, 1000},
		"dissolved early": {func(r *Registry) Effects { wait(r, 90*day-1); return must(r.Dissolve("f", founder)) }, 250},
		"dissolved later": {func(r *Registry) Effects { wait(r, 90*day); return must(r.Dissolve("f", founder)) }, 0},
	} {
		r := founded(t, 10)
		var slashed, charged fixed.Value
		for _, p := range c.offend(r).Penalties {
			if charged += p.Amount; p.Kind == PenaltyStakeSlash {
				slashed += p.Amount
			}
		}
		assert.Equal(t, c.lost, slashed, name)
		assert.Equal(t, 1000-c.lost, r.Locked(founder), name)
		assert.Equal(t, 5000-charged, r.Agent(founder).Reputation, name)
	}

	r := founded(t, 10)
	expel(r, 1, 6)
	assert.Empty(t, expel(r, 7, 7).Penalties, "fraud is punished once")
	assert.EqualValues(t, 500, convict(r, "f").Penalties[0].Amount, "only what is left can be taken")
}

func TestMembershipRefusesIllegalSteps(t *testing.T) {
	r, founder, admin, member := founded(t, 4), founderOf("f"), who("f", 1), who("f", 3)
	require.NoError(t, r.SetAdmins("f", founder, admin, who("f", 2)))
	require.NoError(t, r.Join("f", admin, who("new")))
	refused(t, r, ErrDuplicate, func() error { return r.Join("f", admin, member) })
	refused(t, r, ErrForbidden, func() error { return r.Join("f", member, who("other")) })
	refused(t, r, ErrUnknown, func() error { return r.Join("g", founder, member) })
	refused(t, r, ErrUnknown, func() error { return r.Leave("f", who("other")) })
	refused(t, r, ErrForbidden, func() error { return r.Leave("f", founder) })
	refused(t, r, ErrForbidden, func() error { return errOf(r.Expel("f", admin, who("f", 2), false)) })
	refused(t, r, ErrForbidden, func() error { return errOf(r.Dissolve("f", admin)) })
	refused(t, r, ErrInvalid, func() error { return r.SetAdmins("f", founder, who("other")) })
	refused(t, r, ErrDuplicate, func() error { return r.SetAdmins("f", founder, founder) })

	require.NoError(t, r.Leave("f", admin))
	assert.Len(t, must(r.Federation("f")).Admins, 1)
	assert.Equal(t, []ID{"f"}, r.Memberships(member))
	must(r.Dissolve("f", founder))
	assert.Empty(t, r.Memberships(member))
	refused(t, r, ErrStep, func() error { return r.Join("f", founder, admin) })
	refused(t, r, ErrStep, func() error { return errOf(r.Dissolve("f", founder)) })
}

func TestWorkIsBoundToFounderFederationAndTime(t *testing.T) {
	var tried uint64
	work := must(Work{Founder: who("w"), Federation: "f", At: start}.Solve(t.Context(), 6, func(n, expected uint64) {
		assert.Greater(t, n, tried)
		assert.EqualValues(t, 64, expected)
		tried = n
	}))
	assert.Greater(t, tried, work.Nonce)
	assert.EqualValues(t, 88, work.Nonce, "as Python's hashlib.scrypt finds it")
	require.NoError(t, work.Verify(6, start))
	require.NoError(t, work.Verify(6, start.Add(24*time.Hour)))
	assert.ErrorIs(t, work.Verify(6, start.Add(24*time.Hour+1)), ErrWork)
	assert.ErrorIs(t, work.Verify(6, start.Add(-1)), ErrWork)
	assert.ErrorContains(t, work.Verify(0, start), "needs 20")
	assert.ErrorIs(t, work.Verify(-1, start), ErrInvalid)
	for _, other := range []Work{
		{who("x"), "f", start, work.Nonce}, {who("w"), "g", start, work.Nonce},
		{who("w"), "f", start.Add(-time.Millisecond), work.Nonce}, {who("w"), "f", start, work.Nonce + 1},
	} {
		assert.ErrorIs(t, other.Verify(6, start), ErrWork)
	}
}

func TestWorkStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	reports := 0
	_, err := Work{Founder: who("w"), Federation: "f", At: start}.Solve(ctx, 32, func(uint64, uint64) {
		reports++
		cancel()
	})
	assert.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, 1, reports)
}
