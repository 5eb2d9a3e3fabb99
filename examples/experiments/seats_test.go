package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheFederationCapHoldsOnlyAnAttackerWhoDeclaresItself(t *testing.T) {
	t.Parallel()
	seats := func(dress disguise) float64 {
		mean, err := meanSeats(t.Context(), 1, poolSize/2, dress)
		require.NoError(t, err)
		return mean
	}
	assert.InDelta(t, seatCount/2.0, seats(blendIn), 1)
	assert.InDelta(t, 7, seats(oneFederation), 0.01)
	assert.Greater(t, seats(heaviest), seatCount/2.0+2)
}
