package graph

import "math/bits"

// Matrix is an undirected graph with one bit for each pair of nodes, so its
// size does not depend on how many edges it has.
type Matrix [][]uint64

// NewMatrix returns n nodes with no edges.
func NewMatrix(n int) Matrix {
	m := make(Matrix, n)
	for i := range m {
		m[i] = make([]uint64, (n+63)/64)
	}
	return m
}

// Set records j as a neighbor of i. The caller also records the reverse.
// Different rows may be set at the same time.
func (m Matrix) Set(i, j int) { m[i][j/64] |= 1 << (j % 64) }

// Neighbors returns the neighbors of i in order.
func (m Matrix) Neighbors(i int) []int {
	var nodes []int
	for w, word := range m[i] {
		for ; word != 0; word &= word - 1 {
			nodes = append(nodes, 64*w+bits.TrailingZeros64(word))
		}
	}
	return nodes
}

// Density returns how many edges join the nodes, and how many could.
func (m Matrix) Density(nodes []int) (edges, possible int64) {
	if len(nodes) < 2 {
		return 0, 0
	}
	among := make([]uint64, len(m[0]))
	for _, i := range nodes {
		among[i/64] |= 1 << (i % 64)
	}
	for _, i := range nodes {
		for w, word := range m[i] {
			edges += int64(bits.OnesCount64(word & among[w]))
		}
	}
	n := int64(len(nodes))
	return edges / 2, n * (n - 1) / 2
}
