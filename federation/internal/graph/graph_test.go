package graph

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/internal/vectors"
)

func modularity(edges []Edge, communities [][]int) (q float64) {
	m := float64(len(edges))
	for _, nodes := range communities {
		var inside, degree float64
		for _, e := range edges {
			from, to := slices.Contains(nodes, e.From), slices.Contains(nodes, e.To)
			if from && to {
				inside, degree = inside+1, degree+2
			} else if from || to {
				degree++
			}
		}
		q += inside/m - degree*degree/(4*m*m)
	}
	return q
}

func requireStable(t *testing.T, edges []Edge, runs int) [][]int {
	first, random := Communities(edges), rand.New(rand.NewPCG(1, 2))
	for range runs {
		random.Shuffle(len(edges), func(i, j int) { edges[i], edges[j] = edges[j], edges[i] })
		require.Equal(t, first, Communities(edges))
	}
	return first
}

func TestKarateClubModularity(t *testing.T) {
	var edges []Edge
	for _, e := range vectors.Read[struct {
		Edges [][2]int `json:"edges"`
	}](t, "karate.json").Edges {
		edges = append(edges, Edge{e[0], e[1], 10_000})
	}
	require.Len(t, edges, 78)
	q := modularity(edges, requireStable(t, edges, 50))
	t.Logf("modularity %.4f", q)
	assert.GreaterOrEqual(t, q, 0.41)
}

func TestCommunitiesAreTheSameOnEveryRun(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var digest uint64
	for range 40 {
		var edges []Edge
		for i := range 50 {
			for j := range i {
				if random.IntN(8) == 0 {
					edges = append(edges, Edge{i, j, 3001 + 1111*random.Int64N(3)})
				}
			}
		}
		for _, node := range slices.Concat(requireStable(t, edges, 3)...) {
			digest = digest*31 + uint64(node)
		}
	}
	assert.Equal(t, uint64(0xa1ff83d4d5828ea3), digest, "a change here, such as a new gonum, would split a network")
}

func TestHopsAgreeWithAPlainSearch(t *testing.T) {
	const nodes, groups = 600, 2*Batch + 5
	random := rand.New(rand.NewPCG(5, 6))
	neighbors := make([][]int, nodes)
	for range nodes {
		a, b := random.IntN(nodes), random.IntN(nodes)
		neighbors[a], neighbors[b] = append(neighbors[a], b), append(neighbors[b], a)
	}
	group := func(i int) []int { return []int{i, i * i % nodes} }
	hops := NewHops(groups, group, func(node int) []int { return neighbors[node] })
	rows := slices.Concat(hops.From(0), hops.From(Batch), hops.From(2*Batch))
	require.Len(t, rows, groups)
	for i, row := range rows {
		distance, front := slices.Repeat([]uint8{Far}, nodes), group(i)
		for d := range uint8(Far) {
			var next []int
			for _, node := range front {
				if distance[node] == Far {
					distance[node], next = d, append(next, neighbors[node]...)
				}
			}
			front = next
		}
		want := make([]uint8, groups)
		for j := range want {
			want[j] = min(distance[group(j)[0]], distance[group(j)[1]])
		}
		require.Equal(t, want, row)
	}
}

func TestMatchingMovesAChooserAside(t *testing.T) {
	assert.Equal(t, 3, Matching([][]int{{1, 2, 3}, {1, 2}, {1}}, 5))
	assert.Equal(t, 1, Matching([][]int{{1}, {1}, nil}, 5))
	assert.Equal(t, 1, Matching([][]int{{1, 2, 3, 4, 5}}, 5))
	assert.Equal(t, 2, Matching([][]int{{1}, {2}, {3}}, 2))
}

func TestComponents(t *testing.T) {
	assert.Equal(t, []Component{{[]int{0, 3, 5}, 15}, {[]int{1, 2}, 7}}, Components(6, []Edge{{5, 3, 10}, {2, 1, 7}, {0, 5, 20}}))
}
