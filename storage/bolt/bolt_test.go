package bolt_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.etcd.io/bbolt"

	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/storage/bolt"
	"github.com/valence-go/valence/storage/storagetest"
)

func Example() {
	dir, _ := os.MkdirTemp("", "bolt-example-")
	defer os.RemoveAll(dir)

	store, _ := bolt.Open(dir)
	_ = store.Write([]storage.Change{{Key: "greeting", Value: []byte("hello")}})
	_ = store.Close()

	store, _ = bolt.Open(dir)
	defer store.Close()
	value, err := store.Get("greeting")
	fmt.Println(string(value), err)
	// Output: hello <nil>
}

func open(t testing.TB, dir string) *bolt.Store {
	store, err := bolt.Open(dir)
	require.NoError(t, err)
	return store
}

func TestBoltPassesTheSuite(t *testing.T) {
	storagetest.Run(t, func(t *testing.T) func() storage.Store {
		dir := filepath.Join(t.TempDir(), "not", "yet made")
		return func() storage.Store { return open(t, dir) }
	})
}

const records = 300

// filled returns a closed store's directory, its file, and the file's bytes.
func filled(t testing.TB) (dir, path string, data []byte) {
	dir = t.TempDir()
	store := open(t, dir)
	var changes []storage.Change
	for i := range records {
		changes = append(changes, storage.Change{Key: fmt.Sprint("key ", i), Value: bytes.Repeat([]byte("value"), 40)})
	}
	require.NoError(t, store.Write(changes))
	require.NoError(t, store.Close())
	path = filepath.Join(dir, "valence.db")
	return dir, path, read(t, path)
}

func read(t testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

func refused(t *testing.T, dir string, want error) {
	t.Helper()
	path := filepath.Join(dir, "valence.db")
	before := read(t, path)
	_, err := bolt.Open(dir)
	require.ErrorIs(t, err, want)
	assert.True(t, bytes.Equal(before, read(t, path)), "the file was changed")
}

func TestALockedDirectoryIsRefused(t *testing.T) {
	dir := t.TempDir()
	defer open(t, dir).Close()
	refused(t, dir, storage.ErrLocked)
}

func TestANewerFormatIsRefused(t *testing.T) {
	dir, path, _ := filled(t)
	db, err := bbolt.Open(path, 0o600, nil)
	require.NoError(t, err)
	require.NoError(t, db.Update(func(tx *bbolt.Tx) error {
		return tx.Bucket([]byte("meta")).Put([]byte("format"), []byte{0, 0, 0, bolt.FormatVersion + 1})
	}))
	require.NoError(t, db.Close())
	refused(t, dir, storage.ErrNewerFormat)
}

func TestDamageIsRefused(t *testing.T) {
	dir, path, data := filled(t)
	for name, damaged := range map[string][]byte{
		"empty":      {},
		"text":       []byte("not a database"),
		"zeros":      make([]byte, len(data)),
		"cut short":  data[:6*os.Getpagesize()],
		"one letter": bytes.Replace(data, []byte("valuevalue"), []byte("valuevalve"), 1),
	} {
		t.Run(name, func(t *testing.T) {
			require.NoError(t, os.WriteFile(path, damaged, 0o600))
			refused(t, dir, storage.ErrDamaged)
		})
	}
}

// The first two pages are left alone: bbolt takes a bad newest one for a write
// that a crash cut off.
func TestRandomDamageNeverPanicsOrLosesRecordsInSilence(t *testing.T) {
	dir, path, data := filled(t)
	random, page := rand.New(rand.NewPCG(1, 1)), os.Getpagesize()
	for range 300 {
		damaged := bytes.Clone(data)
		damaged[(2+random.IntN(min(24, len(data)/page-2)))*page+random.IntN(64)] ^= 1 << random.IntN(8)
		require.NoError(t, os.WriteFile(path, damaged, 0o600))
		store, err := bolt.Open(dir)
		if err != nil {
			require.ErrorIs(t, err, storage.ErrDamaged)
			continue
		}
		for i := range records {
			_, err := store.Get(fmt.Sprint("key ", i))
			require.NoError(t, err)
		}
		require.NoError(t, store.Close())
	}
}
