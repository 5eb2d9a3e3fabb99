package intmath

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/fixed"
)

func TestLogRatioIsTheTrueValueRoundedDown(t *testing.T) {
	for x := uint64(1); x < 731; x++ {
		require.EqualValues(t, math.Floor(10_000*math.Log(float64(x))/math.Log(731)), LogRatio(x, 731), x)
	}
	assert.Equal(t, fixed.One, LogRatio(731, 731))
}

func TestGeometricMeanAgreesWithFloatingPoint(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		values, logs := make([]fixed.Value, 1+random.IntN(100)), 0.0
		for i := range values {
			values[i] = fixed.Value(random.IntN(10_001))
			logs += math.Log(values[i].Float64())
		}
		require.InDelta(t, math.Exp(logs/float64(len(values))), GeometricMean(values).Float64(), 0.00011)
	}
	assert.EqualValues(t, 8000, GeometricMean([]fixed.Value{6400, 10_000}))
	assert.Equal(t, fixed.One, GeometricMean([]fixed.Value{fixed.One}))
	assert.Zero(t, GeometricMean(nil))
}

func TestRoundingAndMedians(t *testing.T) {
	assert.Equal(t, []fixed.Value{3334, 4000, 0}, []fixed.Value{RatioUp(1, 3), RatioUp(2, 5), RatioUp(0, 0)})
	assert.Equal(t, []int64{0, 3, 5}, []int64{Median[int64](nil), Median([]int64{9, 1, 3}), Median([]int64{7, 3})})
}
