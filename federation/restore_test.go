package federation

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

func TestBadDataIsRefusedByName(t *testing.T) {
	for _, c := range []struct {
		err   error
		says  string
		spoil func(*draft)
	}{
		{ErrInvalid, "Agents[1]: invalid: reputation 1.5", func(d *draft) { d.Agents[1].Reputation = 15_000 }},
		{ErrInvalid, "locked reputation -1", func(d *draft) { d.Agents[1].Locked = -fixed.One }},
		{ErrInvalid, "another agent", func(d *draft) { d.Agents[0].TrustSources[0] = d.Agents[0].ID }},
		{ErrLimit, "trust sources", func(d *draft) { d.Agents[0].TrustSources = make([]identity.ID, 65) }},
		{ErrDuplicate, "Agents[1]", func(d *draft) { d.Agents[1] = d.Agents[0] }},
		{ErrInvalid, "must be a member", func(d *draft) { d.Federations[0].Members = nil }},
		{ErrInvalid, "federation id", func(d *draft) { d.Federations[0] = Federation{} }},
		{ErrDuplicate, "twice among the members", func(d *draft) { d.Federations[0].Members[2] = d.Federations[0].Members[1] }},
		{ErrDuplicate, "Federations[1]", func(d *draft) { d.Federations[1] = d.Federations[0] }},
		{ErrInvalid, "creation time", func(d *draft) { d.Federations[0].Created = ago(-1) }},
		{ErrInvalid, "joining time", func(d *draft) { d.Federations[0].Members[1].Joined = time.Time{} }},
		{ErrInvalid, "Maturity", func(d *draft) { d.Federations[0].Maturity = 4 }},
		{ErrUnknown, "Beliefs[0]", func(d *draft) { d.Beliefs[0].Federation = "z" }},
		{ErrDuplicate, "Beliefs[1]", func(d *draft) { d.Beliefs[1] = d.Beliefs[0] }},
		{ErrInvalid, "confidence", func(d *draft) { d.Beliefs[0].Confidence = -1 }},
		{ErrInvalid, "content has no hash", func(d *draft) { d.Beliefs[0].Content = Hash{} }},
		{ErrInvalid, "not both", func(d *draft) { d.Beliefs[0].Evidence[0].Belief = "b" }},
		{ErrSource, "hearsay", func(d *draft) { d.Beliefs[0].Evidence[0].Source = "hearsay" }},
		{ErrLimit, "links", func(d *draft) { d.Beliefs[0].Evidence = make([]Link, 65) }},
		{ErrDuplicate, "Checks[1]", func(d *draft) { d.Checks[1].Source = "doi.org/" + d.Checks[0].Source }},
	} {
		d := honest()
		c.spoil(d)
		_, err := NewRegistry(Config{Start: start}, d.Network)
		assert.ErrorIs(t, err, c.err)
		assert.ErrorContains(t, err, c.says)
	}
	assert.ErrorContains(t, errOf(NewRegistry(Config{}, Network{})), "start time")
	assert.ErrorIs(t, errOf(NewRegistry(Config{Start: start, WorkBits: 33}, Network{})), ErrInvalid)
}

func TestAZeroRegistryRefusesSteps(t *testing.T) {
	var r Registry
	assert.Empty(t, r.Changes())
	assert.Empty(t, r.Clusters())
	assert.ErrorIs(t, r.SetAgent(Agent{ID: who(1)}), ErrInvalid)
	assert.ErrorIs(t, r.CheckSource(SourceCheck{"a.org", hashOf(1)}), ErrInvalid)
	assert.ErrorIs(t, errOf(r.Advance(start)), ErrInvalid)
	assert.ErrorIs(t, errOf(r.Found("f", who(1), nil)), ErrUnmet)
}

func TestTheRegistrySharesNoMemoryWithItsCaller(t *testing.T) {
	d := honest()
	r := d.build(t)
	before := r.Records()
	for _, f := range []Federation{d.Federations[0], must(r.Federation("a"))} {
		clear(f.Members)
	}
	for _, b := range []Belief{d.Beliefs[0], must(r.Belief("a-0"))} {
		clear(b.Evidence)
		clear(b.Verifications)
	}
	clear(d.Agents[0].TrustSources)
	clear(r.Agent(founderOf("a")).TrustSources)
	assert.Equal(t, before, r.Records())
}

// sampleRecords has a record of every kind.
func sampleRecords(t require.TestingT) []Record {
	d := &draft{}
	for i, id := range five[:3] {
		d.add(id, 100+40*i, 2, MaturityEstablished)
	}
	claim := d.agree("x", L3, five[:3]...)
	r := d.build(t)
	elevate(t, r, claim, L3)
	must(r.Investigate([]ID{"a", "b"}, report(9000), Tally{}))
	return r.Records()
}

func TestRestoreRefusesDamage(t *testing.T) {
	records := sampleRecords(t)
	for i := range records {
		assert.ErrorIs(t, errOf(Restore(slices.Delete(slices.Clone(records), i, i+1))), ErrDamaged, "lost")
		assert.ErrorIs(t, errOf(Restore(append(slices.Clone(records), records[i]))), ErrDamaged, "repeated")
		for _, value := range []string{"", "null", "{}", string(records[i].Value) + " "} {
			spoiled := slices.Clone(records)
			spoiled[i].Value = []byte(value)
			assert.ErrorIs(t, errOf(Restore(spoiled)), ErrDamaged, "%s as %q", records[i].Key, value)
		}
	}
	for _, c := range []struct {
		old, new string
		err      error
	}{
		{`"version":1`, `"version":2`, ErrNewerFormat}, {`"version":1`, `"version":0`, ErrDamaged},
		{`"stake":0`, `"stake":1`, ErrDamaged}, {`"status":1`, `"status":9`, ErrDamaged},
		{`"targets":["a"`, `"targets":["z"`, ErrDamaged}, {`"level":3`, `"level":4`, ErrDamaged},
		{`"forfeit":0`, `"forfeit":0,"more":1`, ErrDamaged}, {`"confidence":5400`, `"confidence":9000`, ErrDamaged},
	} {
		spoiled := slices.Clone(records)
		for i := range spoiled {
			spoiled[i].Value = bytes.Replace(spoiled[i].Value, []byte(c.old), []byte(c.new), 1)
		}
		assert.ErrorIs(t, errOf(Restore(spoiled)), c.err, c.new)
	}
	assert.ErrorIs(t, errOf(Restore(nil)), ErrDamaged)
}

func FuzzRestore(f *testing.F) {
	records := sampleRecords(f)
	for i, record := range records {
		f.Add(uint8(i), record.Value)
	}
	f.Fuzz(func(t *testing.T, i uint8, value []byte) {
		spoiled := slices.Clone(records)
		spoiled[int(i)%len(records)].Value = value
		r, err := Restore(spoiled)
		if err != nil {
			require.True(t, errors.Is(err, ErrDamaged) || errors.Is(err, ErrNewerFormat), err)
			return
		}
		require.Equal(t, spoiled, r.Records())
		for range 3 {
			_, _ = r.Advance(r.Now().Add(stageLimit))
		}
		require.NoError(t, errOf(Restore(r.Records())))
	})
}

// step is any call that may change a registry.
type step func(*Registry) (Effects, error)

func randomStep(t *rapid.T, claim Claim) step {
	number := func(n int) int { return rapid.IntRange(0, n).Draw(t, "number") }
	id := rapid.SampledFrom([]ID{"a", "b", "c", "d", "e", "n0", "n1", "n2"}).Draw(t, "federation")
	leader, agent := founderOf(id), who(five[number(4)], number(3))
	if strings.HasPrefix(string(id), "n") {
		leader = who("serial")
	}
	belief, inv, n := BeliefID(fmt.Sprint(id, "-", number(7))), InvestigationID(1+number(1)), number(11)
	only := func(err error) (Effects, error) { return Effects{}, err }
	steps := []step{
		func(r *Registry) (Effects, error) { return r.Found(id, leader, nil) },
		func(r *Registry) (Effects, error) { return r.Advance(r.Now().Add(time.Duration(n*n-1) * day / 2)) },
		func(r *Registry) (Effects, error) {
			claim.Level = L3 + Level(n%2)
			_, effects, err := r.Elevate(claim)
			return effects, err
		},
		func(r *Registry) (Effects, error) {
			return r.Investigate([]ID{id}, report(fixed.Value(11_000-500*n)), Tally{})
		},
		func(r *Registry) (Effects, error) { return r.Resolve(inv) },
		func(r *Registry) (Effects, error) { return r.Decide(inv, Tally{uint32(n), 1}) },
		func(r *Registry) (Effects, error) { return only(r.Testify(inv, report(fixed.Value(1000*n)))) },
		func(r *Registry) (Effects, error) { return only(r.Join(id, leader, agent)) },
		func(r *Registry) (Effects, error) { return only(r.Leave(id, agent)) },
		func(r *Registry) (Effects, error) { return r.Expel(id, leader, agent, n%2 == 0) },
		func(r *Registry) (Effects, error) { return only(r.SetAdmins(id, leader, agent)) },
		func(r *Registry) (Effects, error) { return r.Dissolve(id, leader) },
		func(r *Registry) (Effects, error) { return r.Condemn(belief) },
		func(r *Registry) (Effects, error) {
			return only(r.CheckSource(SourceCheck{fmt.Sprint("a.org/", n), hashOf(id)}))
		},
		func(r *Registry) (Effects, error) {
			return only(r.SetAgent(Agent{ID: agent, Reputation: fixed.Value(1000 * n), TrustSources: []identity.ID{leader}}))
		},
		func(r *Registry) (Effects, error) {
			return only(r.Share(Belief{ID: belief, Federation: id, Author: leader, Domain: "x", Content: hashOf(n), Evidence: []Link{{Source: "a.org/1"}}}))
		},
		func(r *Registry) (Effects, error) {
			return only(r.Verify(belief, Verification{Verifier: agent, Expertise: fixed.Value(1000 * n), Confirms: n%2 == 0}))
		},
	}
	return steps[number(len(steps)-1)]
}

// mirror is a saved copy that is kept current by Changes alone.
type mirror map[string]Record

func (m mirror) apply(records []Record) []Record {
	for _, record := range records {
		m[record.Key] = record
	}
	return slices.SortedFunc(maps.Values(m), byKey)
}

func TestRandomStepsSurviveARestart(t *testing.T) {
	d := &draft{}
	for i, id := range five {
		d.add(id, 400+40*i, 3, MaturityEstablished).fill(id, 1, 1, 0)
	}
	d.agent(who("serial")).Reputation = 9000
	claim := d.agree("x", L3, five...)
	rapid.Check(t, func(t *rapid.T) {
		r, twin, saved := d.build(t), d.build(t), mirror{}
		saved.apply(r.Records())
		var lost, slashed fixed.Value
		for range 40 {
			take := randomStep(t, claim)
			effects, err := take(r)
			twinEffects, twinErr := take(twin)
			require.Equal(t, effects, twinEffects)
			require.Equal(t, err, twinErr)

			changes := r.Changes()
			require.True(t, err == nil || len(changes) == 0, "a refused step changes nothing")
			require.Equal(t, changes, twin.Changes())
			if rapid.IntRange(0, 9).Draw(t, "restart") == 5 {
				twin = must(Restore(saved.apply(changes)))
			} else {
				saved.apply(changes)
			}

			for _, p := range effects.Penalties {
				if p.Agent == who("serial") {
					if lost += p.Amount; p.Kind == PenaltyStakeSlash {
						slashed += p.Amount
					}
				}
			}
			require.Equal(t, 9000-lost, r.Agent(who("serial")).Reputation)
			if r.since(start) < stakeLock {
				require.Equal(t, fixed.Value(len(r.founded[who("serial")]))*founderStake, r.Locked(who("serial"))+slashed, "stake is conserved")
			}
		}
		require.Equal(t, r.Records(), saved.apply(nil))
		require.Equal(t, r.Records(), must(Restore(saved.apply(nil))).Records())
	})
}

func TestAVouchSurvivesARestart(t *testing.T) {
	r, saved := veteranWorld(t), mirror{}
	saved.apply(r.Records())
	require.NoError(t, r.Vouch("a", founderOf("a"), "new", 1000))
	twin := must(Restore(saved.apply(r.Changes())))
	for _, id := range []ID{"a", "new"} {
		assert.Equal(t, convict(r, id), convict(twin, id))
		assert.Equal(t, twin.Records(), saved.apply(r.Changes()))
	}
}

func TestChangesFollowTheStepsAndNotTheState(t *testing.T) {
	r := honest().build(t)
	require.NoError(t, r.Verify("a-0", Verification{Verifier: who("v")}))
	wait(r, time.Minute)
	var keys []string
	for _, record := range r.Changes() {
		keys = append(keys, record.Key)
	}
	assert.Equal(t, []string{"belief/a-0", "registry"}, keys)
	assert.Empty(t, r.Changes())
}
