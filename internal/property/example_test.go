package property_test

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/valence-go/valence/internal/property"
)

// test stands in for a *testing.T.
type test struct{ testing.TB }

func (test) Helper()             {}
func (test) Name() string        { return "Example" }
func (test) Failed() bool        { return false }
func (test) Logf(string, ...any) {}

// Two runs draw the same values.
func Example() {
	var runs [2][]int
	for i := range runs {
		property.Check(test{}, func(t *rapid.T) { runs[i] = append(runs[i], rapid.Int().Draw(t, "n")) })
	}
	fmt.Println(len(runs[0]) > 0, slices.Equal(runs[0], runs[1]))
	// Output: true true
}
