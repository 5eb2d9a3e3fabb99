package trie

import (
	"maps"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/internal/property"
)

func TestTheHashDependsOnlyOnWhatIsHeld(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		var grown, fresh Trie
		model := map[string][]byte{}
		for range 60 {
			key, value := rapid.StringMatching("[a-p]").Draw(t, "key"), rapid.SampledFrom([][]byte{nil, {1}, {2}}).Draw(t, "value")
			before, same := grown.Hash(), string(model[key]) == string(value)
			if grown.Set(key, value); value == nil {
				delete(model, key)
			} else {
				model[key] = value
			}
			require.Equal(t, same, before == grown.Hash())
		}
		for key, value := range model {
			fresh.Set(key, value)
		}
		require.Equal(t, fresh.Hash(), grown.Hash())
		require.Equal(t, model, maps.Collect(grown.All()))
	})
}
