package bolt_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/storage/bolt"
)

// FuzzOpen overwrites part of a page, past the two that bbolt mends by itself.
// The file is then refused, or every record is as it was.
func FuzzOpen(f *testing.F) {
	dir, path, file := filled(f)
	size := os.Getpagesize()
	for page := range uint8(4) {
		f.Add(page, uint16(8), []byte{0xff, 0xff})
	}
	f.Fuzz(func(t *testing.T, page uint8, offset uint16, patch []byte) {
		damaged := bytes.Clone(file)
		copy(damaged[(2+int(page)%min(32, len(file)/size-2))*size+int(offset)%size:], patch)
		require.NoError(t, os.WriteFile(path, damaged, 0o600))
		store, err := bolt.Open(dir)
		if err != nil {
			// A changed version number cannot be told from a later release.
			require.True(t, errors.Is(err, storage.ErrDamaged) || errors.Is(err, storage.ErrNewerFormat), err)
			return
		}
		defer store.Close()
		for i := range records {
			value, err := store.Get(fmt.Sprint("key ", i))
			require.NoError(t, err)
			require.Equal(t, bytes.Repeat([]byte("value"), 40), value)
		}
	})
}
