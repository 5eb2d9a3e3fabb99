package federation

import (
	"slices"

	"github.com/valence-go/valence/federation/internal/graph"
	"github.com/valence-go/valence/fixed"
)

const (
	investigateAbove fixed.Value = 7000
	// anomaly is the change of independence between reviews that raises an alert.
	anomaly fixed.Value = 2000
	// relatedLeaders is the leadership independence of related founders, at most.
	relatedLeaders fixed.Value = 5000
	recentCreation             = 30 * day
)

// finding is measured evidence against a group of federations, in order.
type finding struct {
	targets  []ID
	evidence Evidence
}

// detect raises the alerts of a review, opens the investigations that they call
// for, and adds to the evidence of those that are open.
func (r *Registry) detect(s *similarity, clusters []Cluster, effects *Effects) {
	var findings []finding
	for _, c := range clusters {
		effects.alert(AlertCluster, c.Confidence, c.Federations...)
		findings = append(findings, finding{c.Federations, Evidence{Kind: TriggerCluster, Strength: c.Confidence}})
	}
	findings = slices.Concat(findings, s.lockstep(effects), r.rapidCreations(s), s.anomalies(effects))
	for _, found := range findings {
		if !found.evidence.looseCluster() && slices.ContainsFunc(found.targets, func(id ID) bool { return r.exposed(r.federations[id], found.evidence.Kind) }) {
			r.open(found.targets, found.evidence, effects)
		}
	}
	for _, found := range findings {
		for _, inv := range r.pending {
			if inv.Status == InvestigationOpen && found.covers(inv.Targets) {
				r.admit(inv, found.evidence, slices.IndexFunc(inv.Evidence, func(e Evidence) bool { return e.Kind == found.evidence.Kind }))
			}
		}
	}
}

// looseCluster is evidence, but too weak to be a trigger.
func (e Evidence) looseCluster() bool {
	return e.Kind == TriggerCluster && e.Strength <= investigateAbove
}

// covers reports whether the finding is about all the targets. Evidence against
// some of them must not convict the rest.
func (f finding) covers(targets []ID) bool {
	return !slices.ContainsFunc(targets, func(id ID) bool {
		_, named := slices.BinarySearch(f.targets, id)
		return !named
	})
}

// lockstep alerts on shared timing, but takes it for evidence only between similar
// federations: honest ones that follow the same news share it too.
func (s *similarity) lockstep(effects *Effects) []finding {
	var edges []graph.Edge
	for _, node := range s.nodes {
		edges = append(edges, node.lockstep...)
	}
	for _, part := range graph.Components(len(s.nodes), edges) {
		effects.alert(AlertCoordinatedBeliefs, fixed.Value(part.Weight), s.ids(part.Nodes)...)
	}
	return s.groups(TriggerTiming, func(t *tie) fixed.Value { return oneIf(t.lockstep).Mul(fixed.One - t.pair.Behavior) })
}

func (r *Registry) rapidCreations(s *similarity) []finding {
	findings := s.groups(TriggerRapidCreation, func(t *tie) fixed.Value {
		return oneIf(t.pair.Temporal == sameWeek && t.pair.Leadership <= relatedLeaders).Mul(fixed.One - t.pair.Leadership)
	})
	recent := func(id ID) bool { return r.since(r.federations[id].Created) <= recentCreation }
	return slices.DeleteFunc(findings, func(f finding) bool {
		return len(f.targets) < minCluster || !slices.ContainsFunc(f.targets, recent)
	})
}

// groups returns a finding for each group that is connected by weighted ties.
func (s *similarity) groups(kind Trigger, weigh func(*tie) fixed.Value) []finding {
	var findings []finding
	for _, part := range graph.Components(len(s.nodes), s.weighted(weigh)) {
		findings = append(findings, finding{s.ids(part.Nodes), Evidence{Kind: kind, Strength: fixed.Value(part.Weight)}})
	}
	return findings
}

// anomalies compares each federation with its nearest, now and at the last review.
// A leap over the L3 bar is how Sybils look when they shed their ties.
func (s *similarity) anomalies(effects *Effects) []finding {
	var findings []finding
	reported := map[[2]ID]bool{}
	report := func(a, b ID, change fixed.Value) []ID {
		pair := [2]ID{min(a, b), max(a, b)}
		if !reported[pair] {
			reported[pair] = true
			effects.alert(AlertIndependenceAnomaly, change, pair[:]...)
		}
		return pair[:]
	}
	bar := elevationRules[L3].pairwise
	for i, f := range s.federations {
		was, former, nearest := f.Nearest.Independence, s.nodes[i].former, s.nearest(i)
		if rise := former.Independence - was; former.ID != "" && rise >= anomaly {
			if pair := report(f.ID, former.ID, rise); was < bar && former.Independence >= bar {
				findings = append(findings, finding{pair, Evidence{Kind: TriggerManipulation, Strength: min(fixed.One, 2*rise)}})
			}
		}
		if was-nearest.Independence >= anomaly {
			report(f.ID, nearest.ID, nearest.Independence-was)
		}
	}
	return findings
}
