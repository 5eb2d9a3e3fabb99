package federation

import (
	"cmp"
	"slices"

	"github.com/valence-go/valence/federation/internal/graph"
	"github.com/valence-go/valence/federation/internal/intmath"
	"github.com/valence-go/valence/fixed"
)

const (
	// similarBelow is the independence under which two federations are joined.
	similarBelow fixed.Value = 7000
	// lockstepBehavior is the most behavioral independence of a pair in lockstep.
	lockstepBehavior fixed.Value = 2000

	// lockstepDays is the fewest topic-days that such a pair has in common.
	lockstepDays = 10
	minCluster   = 3
	// maxTies bounds the edges of one federation that are kept with their weights.
	maxTies = 128
)

// Cluster is three or more federations that look like the work of one hand.
type Cluster struct {
	Federations []ID
	// Confidence is the share of its pairs that are similar, which is over half.
	Confidence fixed.Value
	// Evidence has each member's most similar pair within the cluster, with
	// that member as A.
	Evidence []Independence
}

// Clusters finds the suspicious groups among the living federations, on all
// cores. They are in order of their first federation.
func (r *Registry) Clusters() []Cluster { return r.similarity(r.livingFederations()).clusters() }

// similarity is the graph in which an edge joins two similar federations.
type similarity struct {
	federations []*federationState
	edges       graph.Matrix
	nodes       []similarNode
}

type similarNode struct {
	// ties are its strongest edges, strongest first.
	ties []tie
	// lockstep is the first federation, similar or not, that shares its timing.
	lockstep []graph.Edge
	// former is its independence now from its nearest of the last review.
	former neighbor
}

type tie struct {
	to       int
	pair     Independence
	lockstep bool
}

// neighbor is another federation and the independence from it.
type neighbor struct {
	ID           ID          `json:"id"`
	Independence fixed.Value `json:"independence"`
}

func (r *Registry) similarity(federations []*federationState) *similarity {
	n := len(federations)
	s := &similarity{federations, graph.NewMatrix(n), make([]similarNode, n)}
	r.compare(federations, s.addRow)
	return s
}

func (s *similarity) addRow(row *row) {
	n, node := len(s.nodes), &s.nodes[row.i]
	var (
		pair    Independence
		similar []graph.Edge
	)
	inLockstep := func(j int) bool { return pair.Behavior <= lockstepBehavior && row.sharedTiming[j] >= lockstepDays }
	// Going round from i spreads equal edges evenly when only some are kept.
	for j := (row.i + 1) % n; j != row.i; {
		if row.fill(j, &pair); pair.Overall < similarBelow {
			s.edges.Set(row.i, j)
			similar = append(similar, graph.Edge{To: j, Weight: int64(fixed.One - pair.Overall)})
		}
		if node.lockstep == nil && inLockstep(j) {
			node.lockstep = []graph.Edge{{From: row.i, To: j, Weight: int64(fixed.One - pair.Behavior)}}
		}
		if j++; j == n {
			j = 0
		}
	}
	slices.SortStableFunc(similar, func(a, b graph.Edge) int { return cmp.Compare(b.Weight, a.Weight) })
	for _, e := range similar[:min(len(similar), maxTies)] {
		row.fill(e.To, &pair)
		node.ties = append(node.ties, tie{e.To, pair, inLockstep(e.To)})
	}
	byID := func(f *federationState, id ID) int { return cmp.Compare(f.ID, id) }
	if j, living := slices.BinarySearchFunc(s.federations, s.federations[row.i].Nearest.ID, byID); living {
		row.fill(j, &pair)
		node.former = neighbor{pair.B, pair.Overall}
	}
}

// weighted returns the ties to which weigh gives a weight, most in both directions.
func (s *similarity) weighted(weigh func(*tie) fixed.Value) []graph.Edge {
	var edges []graph.Edge
	for i, node := range s.nodes {
		for k := range node.ties {
			if weight := weigh(&node.ties[k]); weight > 0 {
				edges = append(edges, graph.Edge{From: i, To: node.ties[k].to, Weight: int64(weight)})
			}
		}
	}
	return edges
}

func (s *similarity) clusters() []Cluster {
	var clusters []Cluster
	for _, nodes := range graph.Communities(s.weighted(func(t *tie) fixed.Value { return fixed.One - t.pair.Overall })) {
		edges, possible := s.edges.Density(nodes)
		if len(nodes) < minCluster || 2*edges <= possible {
			continue
		}
		cluster := Cluster{Federations: s.ids(nodes), Confidence: fixed.Ratio(edges, possible)}
		for _, i := range nodes {
			for _, t := range s.nodes[i].ties {
				if _, within := slices.BinarySearch(nodes, t.to); within {
					cluster.Evidence = append(cluster.Evidence, t.pair)
					break
				}
			}
		}
		clusters = append(clusters, cluster)
	}
	return clusters
}

func (s *similarity) ids(nodes []int) []ID {
	ids := make([]ID, len(nodes))
	for k, i := range nodes {
		ids[k] = s.federations[i].ID
	}
	return ids
}

// coefficient is the share of a node's pairs of neighbors that are neighbors too.
func (s *similarity) coefficient(i int) fixed.Value {
	return intmath.RatioUp(s.edges.Density(s.edges.Neighbors(i)))
}

// nearest is the most similar federation. With none it has no id, and stands at
// the edge of similarity.
func (s *similarity) nearest(i int) neighbor {
	if ties := s.nodes[i].ties; len(ties) > 0 {
		return neighbor{ties[0].pair.B, ties[0].pair.Overall}
	}
	return neighbor{Independence: similarBelow}
}
