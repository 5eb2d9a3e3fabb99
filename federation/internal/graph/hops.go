package graph

import (
	"bytes"
	"math/bits"
)

const (
	// Far is the distance given for five hops or more, and for no path at all.
	Far = 5
	// Batch is how many groups one search starts from: one for each bit of a word.
	Batch = 64
)

// Hops measures the distances between groups of nodes in an undirected graph.
type Hops struct {
	groups    [][]int32
	neighbors [][]int32
}

// NewHops explores the graph around n groups. A path shorter than Far stays
// within two hops of its ends, so nothing further out is read.
func NewHops[K comparable](n int, group func(i int) []K, neighbors func(K) []K) *Hops {
	h := &Hops{groups: make([][]int32, n)}
	var nodes []K
	numbers := map[K]int32{}
	number := func(node K) int32 {
		if _, known := numbers[node]; !known {
			numbers[node] = int32(len(nodes))
			nodes, h.neighbors = append(nodes, node), append(h.neighbors, nil)
		}
		return numbers[node]
	}
	for i := range n {
		for _, node := range group(i) {
			h.groups[i] = append(h.groups[i], number(node))
		}
	}
	var next int32
	for range Far / 2 {
		for end := int32(len(nodes)); next < end; next++ {
			for _, node := range neighbors(nodes[next]) {
				if other := number(node); other > next {
					h.neighbors[next] = append(h.neighbors[next], other)
					h.neighbors[other] = append(h.neighbors[other], next)
				}
			}
		}
	}
	return h
}

// From returns the fewest hops to every group from each of up to Batch groups,
// beginning with the given one.
func (h *Hops) From(first int) [][]uint8 {
	rows := make([][]uint8, min(Batch, len(h.groups)-first))
	reached, front := make([]uint64, len(h.neighbors)), make([]uint64, len(h.neighbors))
	for i := range rows {
		rows[i] = bytes.Repeat([]byte{Far}, len(h.groups))
		for _, node := range h.groups[first+i] {
			reached[node] |= 1 << i
		}
	}
	before, found := make([]uint64, len(h.neighbors)), make([]uint64, len(h.groups))
	for distance := range uint8(Far) {
		if distance > 0 {
			h.spread(reached, before, front)
		}
		for j, group := range h.groups {
			for _, node := range group {
				for fresh := reached[node] &^ found[j]; fresh != 0; fresh &= fresh - 1 {
					rows[bits.TrailingZeros64(fresh)][j] = distance
				}
				found[j] |= reached[node]
			}
		}
	}
	return rows
}

// spread takes each search one hop on from the nodes that it reached last.
func (h *Hops) spread(reached, before, front []uint64) {
	for node := range reached {
		front[node], before[node] = reached[node]&^before[node], reached[node]
	}
	for node, searches := range front {
		if searches != 0 {
			for _, other := range h.neighbors[node] {
				reached[other] |= searches
			}
		}
	}
}
