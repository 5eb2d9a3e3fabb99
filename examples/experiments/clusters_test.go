package main

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlySybilsThatKeepTheirTiesAreFound(t *testing.T) {
	hunt := func(hidden float64) [4]float64 {
		shares, err := huntSybils(rand.New(rand.NewPCG(1, 0)), hidden)
		require.NoError(t, err)
		return shares
	}
	careless, hidden := hunt(0), hunt(1)
	assert.Equal(t, [4]float64{1, careless[1], 1, 1}, careless)
	assert.Less(t, careless[1], 0.2, "false alarms")
	assert.Zero(t, hidden[0])
	assert.Equal(t, hunt(0.3), hunt(0.3))
}
