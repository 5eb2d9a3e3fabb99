package reputation

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

// Explanation says why a score is what it is.
type Explanation struct {
	Identity identity.ID
	// Score is [Blend] of Direct, Observations and Opinions, held at Initial or
	// below if Stranger is set.
	Score        fixed.Value
	Direct       fixed.Value
	Observations int64
	Opinions     []Opinion
	Stranger     bool
	ByDomain     map[string]fixed.Value

	// Totals is what each cause has added to Initial to give Direct.
	Totals map[Cause]fixed.Value
	// Recent holds the latest changes, oldest first.
	Recent []Change

	// Weight is Score times [TenureFactor] of Tenure, times Diversity.
	Weight    fixed.Value
	Tenure    int
	Diversity fixed.Value

	// Verifications counts the claims that the identity has judged.
	Verifications int
	// StakeAtRisk is what its disputed claims could still cost it.
	StakeAtRisk fixed.Value
	// Flags are the signs of collusion raised against it in the last 30 days.
	Flags     []Sign
	FirstSeen time.Time
}

// Explain returns [ErrUnknown] for an identity that has not been met.
func (b *Book) Explain(id identity.ID, now time.Time) (Explanation, error) {
	r := b.byID[id]
	if r == nil {
		return Explanation{}, fmt.Errorf("%w %s", ErrUnknown, id)
	}
	h := r.past()
	return Explanation{
		Identity: id, Score: b.Score(id), Direct: r.Direct, Observations: r.Observations,
		Opinions: r.opinions(), Stranger: b.stranger(r), ByDomain: b.domainScores(r),
		Totals: maps.Clone(h.Totals), Recent: slices.Clone(h.Recent),
		Weight: b.Weight(id, now), Tenure: h.tenure(now), Diversity: b.diversityFactor(r),
		Verifications: h.Verifications, StakeAtRisk: h.stakeAtRisk(),
		Flags: slices.Sorted(maps.Keys(h.Flags)), FirstSeen: fromMillis(r.FirstSeen),
	}, nil
}

func (r *record) opinions() (opinions []Opinion) {
	for _, a := range r.assessments {
		if !a.by.gone {
			opinions = append(opinions, Opinion{a.by.id, a.by.trust(), a.overall})
		}
	}
	return opinions
}

// String gives the main figures on one line.
func (e Explanation) String() string {
	causes := []string{"initial " + Initial.String()}
	for _, cause := range slices.Sorted(maps.Keys(e.Totals)) {
		causes = append(causes, fmt.Sprintf("%s %s", cause, e.Totals[cause]))
	}
	text := fmt.Sprintf("score %s: direct %s (%s) from %d observations", e.Score, e.Direct, strings.Join(causes, ", "), e.Observations)
	if len(e.Opinions) > 0 {
		text += fmt.Sprintf(", at a share of %s beside %d assessments", alpha(e.Observations), len(e.Opinions))
	}
	if e.Stranger {
		text += ", capped as a stranger"
	}
	return text + fmt.Sprintf("; vote weight %s at tenure %d", e.Weight, e.Tenure)
}
