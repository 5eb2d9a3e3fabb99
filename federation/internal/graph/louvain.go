package graph

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/graph/community"
	"gonum.org/v1/gonum/graph/simple"
)

// Edge joins two different nodes. Its weight is positive.
type Edge struct {
	From, To int
	Weight   int64
}

// Communities divides the nodes that have an edge by the Louvain method. Each
// community is sorted, and they are in order of their first node.
//
// The result is the same everywhere although gonum uses floats. Whole weights
// make each sum exact in any order, and the rest is single IEEE 754 operations
// of which no two can be fused.
func Communities(edges []Edge) [][]int {
	if len(edges) == 0 {
		return nil
	}
	g := simple.NewWeightedUndirectedGraph(0, 0)
	for _, e := range edges {
		g.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(e.From), T: simple.Node(e.To), W: float64(e.Weight)})
	}
	var found [][]int
	for _, members := range community.Modularize(g, 1, rand.NewPCG(1, 1)).Communities() {
		var nodes []int
		for _, node := range members {
			nodes = append(nodes, int(node.ID()))
		}
		if slices.Sort(nodes); len(nodes) > 0 {
			found = append(found, nodes)
		}
	}
	slices.SortFunc(found, slices.Compare)
	return found
}

// Component is a connected part of a graph.
type Component struct {
	Nodes []int
	// Weight is the mean over its edges.
	Weight int64
}

// Components returns the parts that the edges make of n nodes, in order of their
// first node. A node with no edge is in none.
func Components(n int, edges []Edge) []Component {
	parent := make([]int, n)
	for i := range parent {
		parent[i] = i
	}
	root := func(i int) int {
		for ; parent[i] != i; i = parent[i] {
			parent[i] = parent[parent[i]]
		}
		return i
	}
	for _, e := range edges {
		a, b := root(e.From), root(e.To)
		parent[max(a, b)] = min(a, b)
	}
	parts, counts := make([]Component, n), make([]int64, n)
	for _, e := range edges {
		parts[root(e.From)].Weight += e.Weight
		counts[root(e.From)]++
	}
	for i := range n {
		parts[root(i)].Nodes = append(parts[root(i)].Nodes, i)
	}
	var found []Component
	for i, part := range parts {
		if counts[i] > 0 {
			found = append(found, Component{part.Nodes, part.Weight / counts[i]})
		}
	}
	return found
}
