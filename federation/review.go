package federation

import (
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/parallel"
)

// newFor is how long a federation counts as new in a report.
const newFor = 90 * day

// Review is the analysis of one daily review. A ratio of nothing is 0.
type Review struct {
	Clusters []Cluster
	// Standings has each living federation, in order, with its success rate.
	Standings []Standing
	// Overlap is the share of all members that are in several federations, and
	// OverlapTrend its change since the last review.
	Overlap, OverlapTrend fixed.Value
	// Newcomers is the quality of the federations under 90 days old.
	Newcomers Quality

	// DetectionRate is the share of concluded investigations that confirmed.
	DetectionRate fixed.Value
	// FalsePositiveRate is the share of concluded investigations that did not.
	FalsePositiveRate fixed.Value
	AverageReputation fixed.Value
	// ElevationTrust is the mean independence of elevations. A reversed one is 0.
	ElevationTrust fixed.Value
}

// Quality sums up a group of federations. All but the count are means.
type Quality struct {
	Federations                                      int
	Reputation, Members, Verified, ContradictionRate fixed.Value
}

func (r *Registry) review(effects *Effects) {
	living := r.livingFederations()
	s := r.similarity(living)
	report := &Review{Clusters: s.clusters(), OverlapTrend: -r.head.Overlap}
	r.detect(s, report.Clusters, effects)
	for _, f := range r.allFederations() {
		r.release(f)
	}
	for i, a := range r.measure(living, s) {
		r.mature(living[i], a)
		r.touchFederation(living[i])
		report.Standings = append(report.Standings, r.standing(living[i], a))
	}
	report.Overlap, report.OverlapTrend = r.head.Overlap, report.OverlapTrend+r.head.Overlap
	r.addQuality(report)
	r.addRates(report)
	effects.Review = report
}

// measure renews the figures that are too costly to take at every step.
func (r *Registry) measure(living []*federationState, s *similarity) []Activity {
	activities := make([]Activity, len(living))
	parallel.Each(len(living), func(i int) {
		f := living[i]
		activities[i], f.Clustering, f.Nearest = r.activity(f), s.coefficient(i), s.nearest(i)
		if r.Phase() >= PhaseStaked {
			f.Reputation = r.reputation(f, activities[i])
		}
	})
	several := 0
	for _, ids := range r.memberOf {
		if len(ids) > 1 {
			several++
		}
	}
	r.head.Overlap = ratio(several, len(r.memberOf))
	return activities
}

func (r *Registry) addQuality(report *Review) {
	q := &report.Newcomers
	for _, s := range report.Standings {
		report.AverageReputation += s.Reputation.Overall
		if r.since(r.federations[s.ID].Created) < newFor {
			q.Federations++
			q.Reputation += s.Reputation.Overall
			q.Members += count(s.Activity.Members)
			q.Verified += count(s.Activity.Verified)
			q.ContradictionRate += s.Activity.contradictionRate()
		}
	}
	report.AverageReputation = report.AverageReputation.Div(count(len(report.Standings)))
	for _, sum := range []*fixed.Value{&q.Reputation, &q.Members, &q.Verified, &q.ContradictionRate} {
		*sum = sum.Div(count(q.Federations))
	}
}

func (r *Registry) addRates(report *Review) {
	concluded, confirmed := len(r.investigations)-len(r.pending), 0
	for _, inv := range r.investigations {
		if inv.Status == InvestigationSybilConfirmed {
			confirmed++
		}
	}
	report.DetectionRate, report.FalsePositiveRate = ratio(confirmed, concluded), ratio(concluded-confirmed, concluded)
	for _, e := range r.elevations {
		if !e.Reversed {
			report.ElevationTrust += e.Independence
		}
	}
	report.ElevationTrust = report.ElevationTrust.Div(count(len(r.elevations)))
}
