package federation

import (
	"time"

	"github.com/valence-go/valence/federation/internal/graph"
	"github.com/valence-go/valence/federation/internal/intmath"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

const (
	fullTenureDays = 730
	// fine is the scale of terms that are summed before they are rounded.
	fine = 100_000_000
)

// Reputation is a federation's own score, and the five parts of it.
type Reputation struct {
	Overall fixed.Value `json:"overall"`
	// MemberQuality is the median reputation of the members.
	MemberQuality fixed.Value `json:"member_quality"`
	// Accuracy is the share of verified beliefs that hold, weighed by confidence.
	Accuracy fixed.Value `json:"accuracy"`
	// Tenure grows with the logarithm of age, to 1 at two years.
	Tenure fixed.Value `json:"tenure"`
	// Diversity is one minus the mean overlap of the members' trust sources.
	Diversity fixed.Value `json:"diversity"`
	// Grounding reaches 1 at one verified source for every five beliefs.
	Grounding fixed.Value `json:"grounding"`
}

// Activity holds the figures that maturity and milestones depend on.
type Activity struct {
	Members      int
	MedianTenure time.Duration
	// Verified counts beliefs that are confirmed or contradicted.
	Beliefs, Verified, Contradicted int
	// Citations counts the distinct verified works that its beliefs cite directly.
	Citations int
	// L3 and L4 count the elevations that it contributed to and that still stand.
	L3, L4 int
	// Last is its newest belief or verification, or else its creation.
	Last time.Time
}

func (r *Registry) activity(f *federationState) Activity {
	a := Activity{Members: len(f.Members), Beliefs: len(f.beliefs), L3: f.contributions[L3], L4: f.contributions[L4], Last: f.Created}
	tenures := make([]time.Duration, len(f.Members))
	for i, m := range f.Members {
		tenures[i] = r.since(m.Joined)
	}
	cited := map[Hash]bool{}
	for _, b := range f.beliefs {
		if verified, confirmed := b.status(); verified {
			a.Verified++
			if !confirmed {
				a.Contradicted++
			}
		}
		for _, link := range b.Evidence {
			if content, verified := r.checks[link.Source]; verified {
				cited[content] = true
			}
		}
		a.Last = later(a.Last, b.Shared)
		for _, v := range b.Verifications {
			a.Last = later(a.Last, v.At)
		}
	}
	a.MedianTenure, a.Citations = intmath.Median(tenures), len(cited)
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

func (a Activity) contradictionRate() fixed.Value {
	return intmath.RatioUp(int64(a.Contradicted), int64(a.Verified))
}

func (r *Registry) reputation(f *federationState, a Activity) Reputation {
	scores := make([]fixed.Value, len(f.Members))
	for i, m := range f.Members {
		scores[i] = r.agents[m.ID].Reputation
	}
	rep := Reputation{
		MemberQuality: intmath.Median(scores),
		Accuracy:      accuracy(f.beliefs),
		Tenure:        intmath.LogRatio(uint64(min(r.since(f.Created)/day, fullTenureDays))+1, fullTenureDays+1),
		Diversity:     r.diversity(f.Members),
		Grounding:     min(fixed.One, ratio(5*a.Citations, a.Beliefs)),
	}
	rep.Overall = (25*rep.MemberQuality + 30*rep.Accuracy + 15*(rep.Tenure+rep.Diversity+rep.Grounding)) / 100
	return rep
}

func accuracy(beliefs []*Belief) fixed.Value {
	var held, all fixed.Value
	for _, b := range beliefs {
		verified, confirmed := b.status()
		if verified {
			all += b.Confidence
		}
		if confirmed {
			held += b.Confidence
		}
	}
	if all == 0 {
		return fixed.One / 2
	}
	return held.Div(all)
}

// diversity gives nothing for a pair in which one member has no trust sources:
// otherwise a crowd of unknown agents would be perfectly diverse.
func (r *Registry) diversity(members []Member) fixed.Value {
	n := len(members)
	sources := graph.NewOverlaps(n, func(i int) []identity.ID { return r.agents[members[i].ID].TrustSources })
	common := make([]int64, n)
	var sum int64
	for i := range n {
		if sources.Size(i) == 0 {
			continue
		}
		sources.Row(i, common)
		for j, both := range common[:i] {
			if union := sources.Size(i) + sources.Size(j) - both; both > 0 {
				sum += fine * (union - both) / union
			} else if sources.Size(j) > 0 {
				sum += fine
			}
		}
	}
	return fixed.Ratio(sum, fine*int64(n*(n-1)/2))
}

// score is the reputation that counts: as measured, with the boost of a vouch,
// less what was forfeited by vouching for Sybils.
func (f *federationState) score() fixed.Value {
	score := f.Reputation.Overall - f.Forfeit
	if f.vouched() && f.Maturity == MaturityProbationary {
		score += vouchBoost
	}
	return min(max(score, 0), fixed.One)
}
