package storagetest_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/storage/bolt"
	"github.com/valence-go/valence/storage/storagetest"
)

// A host writes a test like this one for its own Store.
func Example() {
	_ = func(t *testing.T) {
		storagetest.Run(t, func(t *testing.T) func() storage.Store {
			dir := t.TempDir()
			return func() storage.Store {
				store, err := bolt.Open(dir)
				require.NoError(t, err)
				return store
			}
		})
	}
	// Output:
}
