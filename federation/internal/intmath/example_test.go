package intmath_test

import (
	"fmt"

	"github.com/valence-go/valence/federation/internal/intmath"
	"github.com/valence-go/valence/fixed"
)

func Example() {
	fmt.Println(intmath.GeometricMean([]fixed.Value{2500, fixed.One}), intmath.RatioUp(1, 3))
	// Output: 0.5 0.3334
}
