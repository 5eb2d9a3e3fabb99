package federation

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

// TestMain seeds the property tests. The flag -rapid.seed overrides it.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

var start = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

func ago(days int) time.Time { return start.Add(-time.Duration(days) * day) }

func hashOf(parts ...any) Hash { return sha256.Sum256(fmt.Appendln(nil, parts...)) }

func who(parts ...any) identity.ID { return identity.ID(hashOf(parts...)) }

// founderOf names member 0, who founds each federation that a draft makes.
func founderOf(id ID) identity.ID { return who(id, 0) }

// draft builds a network whose federations are unrelated until a test ties them.
type draft struct{ Network }

func (d *draft) add(id ID, age, members int, maturity Maturity) *draft {
	f := Federation{ID: id, Founder: founderOf(id), Created: ago(age), Maturity: maturity}
	for i := range members {
		f.Members = append(f.Members, Member{who(id, i), ago(age)})
		d.Agents = append(d.Agents, Agent{ID: who(id, i), Reputation: 6000, TrustSources: []identity.ID{who(id, "mentor", i)}})
	}
	d.Federations = append(d.Federations, f)
	return d
}

// fill gives a federation beliefs of a day ago, or of its first day. The first
// cited of them each have a verified source, and the last wrong are contradicted.
func (d *draft) fill(id ID, beliefs, cited, wrong int) *draft {
	at := later(ago(1), d.federation(id).Created)
	for i := range beliefs {
		b := Belief{
			ID: BeliefID(fmt.Sprint(id, "-", i)), Federation: id, Author: founderOf(id), Domain: string(id),
			Content: hashOf(id, i), Confidence: 8000, Shared: at,
			Verifications: []Verification{{who("checker"), 5000, i < beliefs-wrong, at}},
		}
		if i < cited {
			b.Evidence = []Link{{Source: d.checked(fmt.Sprint("10.1000/", b.ID))}}
		}
		d.Beliefs = append(d.Beliefs, b)
	}
	return d
}

func (d *draft) checked(source string) string {
	d.Checks = append(d.Checks, SourceCheck{source, hashOf(source)})
	return source
}

// post adds a bare belief on a topic and a day.
func (d *draft) post(id ID, topic string, age int) {
	d.Beliefs = append(d.Beliefs, Belief{ID: BeliefID(fmt.Sprint("post-", len(d.Beliefs))), Federation: id,
		Author: founderOf(id), Domain: topic, Content: hashOf(len(d.Beliefs)), Shared: ago(age)})
}

func (d *draft) federation(id ID) *Federation {
	return &d.Federations[slices.IndexFunc(d.Federations, func(f Federation) bool { return f.ID == id })]
}

func (d *draft) agent(id identity.ID) *Agent {
	if !slices.ContainsFunc(d.Agents, func(a Agent) bool { return a.ID == id }) {
		d.Agents = append(d.Agents, Agent{ID: id})
	}
	return &d.Agents[slices.IndexFunc(d.Agents, func(a Agent) bool { return a.ID == id })]
}

func (d *draft) belief(id BeliefID) *Belief {
	return &d.Beliefs[slices.IndexFunc(d.Beliefs, func(b Belief) bool { return b.ID == id })]
}

// crowd puts the same n new members into each federation.
func (d *draft) crowd(n int, ids ...ID) *draft {
	for _, id := range ids {
		f := d.federation(id)
		for i := range n {
			f.Members = append(f.Members, Member{who("crowd", ids, i), f.Created})
		}
	}
	return d
}

// agree gives the federations one belief each, ten days apart, with a verified
// source and an expert of its own, and returns a claim that their founders approve.
func (d *draft) agree(content string, level Level, ids ...ID) Claim {
	claim := Claim{Level: level}
	for i, id := range ids {
		name, at := BeliefID(content+"-"+string(id)), ago(10*i)
		source := []string{"10.1000/", "example.org/"}[i%2] + string(name)
		d.agent(who("expert", id)).TrustSources = []identity.ID{who("school", id)}
		d.Beliefs = append(d.Beliefs, Belief{
			ID: name, Federation: id, Author: founderOf(id), Domain: "physics", Content: hashOf(content), Confidence: 9000, Shared: at,
			Evidence: []Link{{Source: d.checked(source)}}, Verifications: []Verification{{who("expert", id), 8000, true, at}},
		})
		claim.Beliefs, claim.Validators = append(claim.Beliefs, name), append(claim.Validators, founderOf(id))
	}
	claim.Approvers = slices.Clone(claim.Validators)
	return claim
}

func (d *draft) build(t require.TestingT) *Registry {
	r, err := NewRegistry(Config{Start: start, WorkBits: 3}, d.Network)
	require.NoError(t, err)
	return r
}

var five = []ID{"a", "b", "c", "d", "e"}

// honest returns five established federations that have nothing in common.
func honest() *draft {
	d := &draft{}
	for i, id := range five {
		d.add(id, 400+40*i, 20, MaturityEstablished).fill(id, 5, 5, 0)
	}
	return d
}

// must returns a step's result. An error there is a fault in the test's setup.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wait(r *Registry, d time.Duration) Effects { return must(r.Advance(r.Now().Add(d))) }

// refused checks the error of a step, and that the step changed nothing.
func refused(t *testing.T, r *Registry, want error, step func() error) {
	t.Helper()
	before := r.Records()
	r.Changes()
	require.ErrorIs(t, step(), want)
	require.Empty(t, r.Changes())
	require.Equal(t, before, r.Records())
}

func errOf[T any](_ T, err error) error { return err }

func namesOf(v Verdict) []string {
	var all []string
	for _, c := range v {
		all = append(all, c.Name)
	}
	return all
}

func criterion(v Verdict, name string) Criterion {
	return v[slices.IndexFunc(v, func(c Criterion) bool { return c.Name == name })]
}

func thresholds(v Verdict) map[string]float64 {
	all := map[string]float64{}
	for _, c := range v {
		all[c.Name] = c.Threshold.Float64()
	}
	return all
}

func report(strength fixed.Value) Evidence {
	return Evidence{TriggerReport, strength, hashOf("report", strength)}
}

// convict takes federations from a report to a vote against them.
func convict(r *Registry, ids ...ID) Effects {
	id := must(r.Investigate(ids, report(fixed.One), Tally{})).Investigations[0]
	must(r.Resolve(id))
	return must(r.Decide(id, Tally{For: 1}))
}

func elevate(t require.TestingT, r *Registry, claim Claim, levels ...Level) {
	for _, claim.Level = range levels {
		verdict, _, err := r.Elevate(claim)
		require.NoError(t, err)
		require.NoError(t, verdict.Err())
	}
}

func alertsOf(e Effects, kind AlertKind) []Alert {
	return slices.DeleteFunc(slices.Clone(e.Alerts), func(a Alert) bool { return a.Kind != kind })
}
