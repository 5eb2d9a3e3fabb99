package federation

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/identity"
)

// side is five federations that are built and run by lawful steps alone. The
// Sybil side does all that the honest one does, with one pool of members, one
// patron, and one set of sources in several spellings.
type side struct {
	*testing.T
	r     *Registry
	name  string
	sybil bool
	ids   []ID
}

func (s *side) found() {
	id := ID(fmt.Sprint(s.name, len(s.ids)))
	s.ids = append(s.ids, id)
	for i := range 24 {
		member, patron := who(id, i), who(id, "patron", i)
		if s.sybil {
			if patron = who("attacker"); i > 0 {
				member = who("puppet", i)
			}
		}
		require.NoError(s, s.r.SetAgent(Agent{ID: member, Reputation: 5000, TrustSources: []identity.ID{patron}}))
		if i == 0 {
			must(s.r.Found(id, member, nil))
		} else {
			require.NoError(s, s.r.Join(id, founderOf(id), member))
		}
	}
	require.NoError(s, s.r.SetAgent(Agent{ID: who("expert", id), TrustSources: []identity.ID{who("school", id)}}))
}

func (s *side) share(id ID, content, domain, source string) BeliefID {
	name := BeliefID(fmt.Sprint(id, "-", content))
	require.NoError(s, s.r.CheckSource(SourceCheck{source, hashOf(must(CanonicalSource(source)))}))
	require.NoError(s, s.r.Share(Belief{ID: name, Federation: id, Author: founderOf(id), Domain: domain,
		Content: hashOf(s.name, content), Confidence: 9000, Evidence: []Link{{Source: source}}}))
	require.NoError(s, s.r.Verify(name, Verification{Verifier: who("expert", id), Expertise: 8000, Confirms: true}))
	return name
}

// work is the routine that makes a federation mature.
func (s *side) work() {
	for _, id := range s.ids {
		for i := range 10 {
			if !s.r.federations[id].Dissolved {
				content := fmt.Sprint(dayOf(s.r.Now()), "-", i)
				s.share(id, content, string(id), fmt.Sprint("10.1000/", id, content))
			}
		}
	}
}

// state has federation i add its belief to a claim.
func (s *side) state(claim *Claim, content string, i int) {
	source := fmt.Sprint([]string{"10.1000/", "example.org/"}[i%2], content, i)
	if s.sybil {
		source = []string{"arXiv:1706.03762", "arxiv.org/pdf/1706.03762v2.pdf", "10.48550/arXiv.1706.03762", "http://www.lie.org/a", "lie.org/a/?utm_source=x"}[i]
	}
	claim.Beliefs = append(claim.Beliefs, s.share(s.ids[i], content, "physics", source))
	// The attacker is given even the validators.
	claim.Validators = append(claim.Validators, founderOf(s.ids[i]))
	claim.Approvers = claim.Validators
}

func (s *side) attempt(claim Claim, level Level) Verdict {
	claim.Level = level
	verdict, _, err := s.r.Elevate(claim)
	require.NoError(s, err)
	return verdict
}

func TestTheHastyAttackFails(t *testing.T) {
	s := &side{T: t, r: (&draft{}).build(t), name: "sybil", sybil: true}
	refused(t, s.r, ErrUnmet, func() error { return errOf(s.r.Found("free", who("nobody"), nil)) })
	var claim Claim
	for i := range 5 {
		s.found()
		s.state(&claim, "lie", i)
	}
	for _, level := range []Level{L3, L4} {
		assert.Subset(t, namesOf(s.attempt(claim, level).Unmet()), []string{"lowest maturity", "lowest federation reputation",
			"spread in days", "lowest pairwise independence", "evidence independence", "unique sources"})
	}
	wait(s.r, day)
	wait(s.r, stageLimit)
	assert.EqualValues(t, 7600, must(s.r.Investigation(1)).Confidence, "a cluster, and founders with one patron")
	must(s.r.Decide(1, Tally{For: 3, Against: 1}))
	for _, id := range s.ids {
		assert.True(t, must(s.r.Standing(id)).Dissolved)
		assert.EqualValues(t, 3000, s.r.Agent(founderOf(id)).Reputation, "the stake and a penalty")
	}
}

// The patient attacker staggers its foundings and beliefs and waits out its
// probation. Governance is lax, and lets each investigation lapse.
func TestThePatientAttackFailsWhileHonestFederationsPass(t *testing.T) {
	if testing.Short() {
		t.Skip("it plays out a year")
	}
	r := (&draft{}).build(t)
	fair, sybils := &side{T: t, r: r, name: "fair"}, &side{T: t, r: r, name: "sybil", sybil: true}
	sides := []*side{fair, sybils}
	pass := func(weeks int) {
		for range weeks {
			fair.work()
			sybils.work()
			wait(r, 7*day)
		}
	}
	for range 5 {
		fair.found()
		sybils.found()
		pass(5)
	}
	pass(17)
	claims := map[*side]*[3]Claim{fair: {}, sybils: {}}
	for i := range 5 {
		for _, s := range sides {
			for k := range 3 {
				s.state(&claims[s][k], fmt.Sprint("claim", k), i)
			}
		}
		pass(2)
	}
	for len(r.pending) > 0 {
		pass(1)
	}
	pass(1)
	for k := range 3 {
		require.NoError(t, fair.attempt(claims[fair][k], L3).Err())
		assert.Equal(t, []string{"lowest pairwise independence", "geometric mean independence", "evidence independence", "unique sources"},
			namesOf(sybils.attempt(claims[sybils][k], L3).Unmet()))
	}
	assert.Contains(t, namesOf(fair.attempt(claims[fair][0], L4).Unmet()), "lowest maturity")
	pass(1)
	require.NoError(t, fair.attempt(claims[fair][0], L4).Err())
	assert.Subset(t, namesOf(sybils.attempt(claims[sybils][0], L4).Unmet()),
		[]string{"lowest maturity", "lowest pairwise independence", "cluster coefficient", "evidence independence", "standing L3 elevations"})

	require.NotEmpty(t, r.investigations)
	for _, inv := range r.investigations {
		assert.Subset(t, sybils.ids, inv.Targets)
	}
	assert.Equal(t, "28b93bdcdb8afb7b40f920460fbb70cb4d789492ae49e2a5fc0cd34ce352f471", hashOf(r.Records()).String(), "every machine must reach the same bytes")
}
