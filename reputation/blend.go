package reputation

import (
	"slices"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

const alphaPerObservation fixed.Value = 1000

const (
	fullObservations = 6
	// strangerGroups is how many groups must assess a stranger to lift its cap.
	strangerGroups = 3
)

// Opinion is one peer's part in a blend.
type Opinion struct {
	Assessor identity.ID
	// Trust is the assessor's direct score, halved while it is flagged.
	Trust   fixed.Value
	Overall fixed.Value
}

// Blend mixes a direct score with peers' opinions. The direct score's share is
// a tenth for each observation, up to 0.6. With no opinion, it stands alone.
func Blend(direct fixed.Value, observations int64, opinions []Opinion) fixed.Value {
	var m mean
	for _, o := range opinions {
		m.add(o.Trust, o.Overall)
	}
	return m.blend(direct, observations)
}

// mean is an average weighted by trust.
type mean struct{ sum, trust fixed.Value }

func (m *mean) add(trust, score fixed.Value) { m.sum, m.trust = m.sum+trust*score, m.trust+trust }

func (m *mean) blend(direct fixed.Value, observations int64) fixed.Value {
	if m.trust <= 0 {
		return bounded(direct)
	}
	share := alpha(observations)
	return bounded((share*direct + (fixed.One-share)*(m.sum/m.trust)) / fixed.One)
}

func alpha(observations int64) fixed.Value {
	return alphaPerObservation * fixed.Value(min(max(observations, 0), fullObservations))
}

// trust is the weight of r's assessments. It is never itself a blend.
func (r *record) trust() fixed.Value {
	switch {
	case r.gone:
		return 0
	case len(r.past().Flags) > 0:
		return r.Direct / 2
	}
	return r.Direct
}

// Score returns an identity's reputation, or [Initial] for one not met.
func (b *Book) Score(id identity.ID) fixed.Value {
	if r := b.byID[id]; r != nil {
		return max(r.score, Floor)
	}
	return Initial
}

func (b *Book) capped(r *record, score fixed.Value) fixed.Value {
	if b.stranger(r) {
		return min(score, Initial)
	}
	return score
}

// stranger reports whether the cap on unobserved identities holds for r.
func (b *Book) stranger(r *record) bool {
	if !b.policy.CapStrangers || r.Observations > 0 {
		return false
	}
	var groups []string
	for _, a := range r.assessments {
		if a.by.Group != "" && !slices.Contains(groups, a.by.Group) {
			groups = append(groups, a.by.Group)
		}
	}
	return len(groups) < strangerGroups
}

// domainScores blends each domain as the overall score is blended.
func (b *Book) domainScores(r *record) map[string]fixed.Value {
	means := map[string]mean{}
	for name := range r.past().Domains {
		means[name] = mean{}
	}
	for _, a := range r.assessments {
		for name, score := range a.domains {
			m := means[name]
			m.add(a.by.trust(), score)
			means[name] = m
		}
	}
	scores := make(map[string]fixed.Value, len(means))
	for name, m := range means {
		direct, known := r.past().Domains[name]
		if !known {
			direct = Initial
		}
		scores[name] = b.capped(r, m.blend(direct, r.Observations))
	}
	return scores
}
