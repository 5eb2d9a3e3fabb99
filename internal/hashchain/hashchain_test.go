package hashchain

import (
	"crypto/sha256"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/internal/property"
)

func Example() {
	first := sha256.Sum256(nil)
	fmt.Println(Advance(first, 1) == sha256.Sum256(first[:]))
	// Output: true
}

func TestEveryFormEqualsThePlainOne(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		pair, steps := rapid.Make[[2]link]().Draw(t, "links"), rapid.IntRange(-1, 5000).Draw(t, "steps")
		want := plainPair(pair, steps)
		require.Equal(t, want[0], Advance(pair[0], steps))
		require.Equal(t, want, AdvancePair(pair, steps))
	})
}
