package validators

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestQuorumTable(t *testing.T) {
	for _, row := range [][4]int{{31, 10, 21, 26}, {46, 15, 31, 39}, {61, 20, 41, 51}, {100, 33, 67, 83}} {
		n := row[0]
		require.Equal(t, row, [4]int{n, Tolerance(n), Quorum(n), SuperMajority(n)})
	}
	require.Equal(t, 1, Quorum(0), "nobody is never a quorum")
	require.Equal(t, 1_782_411_428, SuperMajority(math.MaxInt32))
}

func TestSetSize(t *testing.T) {
	for _, row := range [][3]int{
		{0, 0, 31}, {2999, 0, 31}, {3000, 0, 34}, {2000, 99, 31}, {2000, 100, 34}, {15_000, 0, 46},
		{68_000, 0, 97}, {69_000, 0, 100}, {math.MaxInt, math.MaxInt, 100}, {math.MinInt, 300, 34},
	} {
		require.Equal(t, row[2], SetSize(row[0], row[1]), row)
	}
	for agents := 0; agents < 90_000; agents += 777 {
		computed := 31 + math.Floor(float64(agents)/1000) + math.Floor(float64(agents/50)/100)
		require.Equal(t, int(3*math.Floor((min(computed, 100)-1)/3)+1), SetSize(agents, agents/50))
	}
}
