// Package storagetest checks that a [storage.Store] keeps its contract.
package storagetest

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/storage"
)

// Place makes a new, empty place for data. Each call of the function that it
// returns opens a Store on that place, after the one before has been closed.
type Place func(t *testing.T) (open func() storage.Store)

// Run runs the suite, each part in a place of its own.
func Run(t *testing.T, place Place) {
	for _, part := range []struct {
		name string
		test func(*testing.T, func() storage.Store)
	}{
		{"RecordsMatchAMap", recordsMatchAMap},
		{"WriteIsAllOrNothing", writeIsAllOrNothing},
		{"ScanStopsAtAnError", scanStopsAtAnError},
		{"ScanSeesWholeWrites", scanSeesWholeWrites},
		{"ConcurrentUse", concurrentUse},
		{"Closed", closed},
		{"BlobsLast", blobsLast},
		{"DraftsVanish", draftsVanish},
		{"BlobNames", blobNames},
	} {
		t.Run(part.name, func(t *testing.T) {
			open := place(t)
			part.test(t, func() storage.Store {
				store := open()
				t.Cleanup(func() { assert.NoError(t, store.Close()) })
				return store
			})
		})
	}
}

func scan(t *testing.T, store storage.Store, prefix string) (keys []string, values map[string]string) {
	t.Helper()
	kept := map[string][]byte{}
	require.NoError(t, store.Scan(prefix, func(key string, value []byte) error {
		keys, kept[key] = append(keys, key), value
		return nil
	}))
	values = map[string]string{}
	for key, value := range kept {
		values[key] = string(value)
	}
	return keys, values
}

func recordsMatchAMap(t *testing.T, open func() storage.Store) {
	random, store, model := rand.New(rand.NewPCG(1, 2)), open(), map[string]string{}
	randomKey := func(size int) (key string) {
		for range size {
			key += []string{"\x00", "a", "b", "\xff"}[random.IntN(4)]
		}
		return key
	}
	for round := range 60 {
		var changes []storage.Change
		for range random.IntN(12) {
			change := storage.Change{Key: randomKey(1 + random.IntN(3)), Delete: random.IntN(3) == 0}
			if delete(model, change.Key); !change.Delete {
				model[change.Key] = strings.Repeat(randomKey(2), random.IntN(3)*random.IntN(3000))
				change.Value = []byte(model[change.Key])
			}
			changes = append(changes, change)
		}
		require.NoError(t, store.Write(changes))
		if round%15 == 0 {
			require.NoError(t, store.Close())
			store = open()
		}

		prefix, want := randomKey(random.IntN(3)), maps.Clone(model)
		maps.DeleteFunc(want, func(key, _ string) bool { return !strings.HasPrefix(key, prefix) })
		keys, values := scan(t, store, prefix)
		require.Equal(t, want, values, "scan of %q", prefix)
		require.Equal(t, slices.Sorted(maps.Keys(want)), keys, "order of a scan")

		key := randomKey(2)
		value, err := store.Get(key)
		if _, held := model[key]; held {
			require.NoError(t, err)
			require.Equal(t, model[key], string(value))
		} else {
			require.ErrorIs(t, err, storage.ErrNotFound)
		}
	}
}

func writeIsAllOrNothing(t *testing.T, open func() storage.Store) {
	store, longest := open(), strings.Repeat("k", storage.MaxKeySize)
	require.NoError(t, store.Write([]storage.Change{{Key: longest, Value: []byte("kept")}}))
	require.Error(t, store.Write([]storage.Change{{Key: longest, Delete: true}, {Key: "new"}, {Key: ""}}))
	_, values := scan(t, store, "")
	assert.Equal(t, map[string]string{longest: "kept"}, values)
}

func scanStopsAtAnError(t *testing.T, open func() storage.Store) {
	store, stop, visits := open(), errors.New("stop"), 0
	require.NoError(t, store.Write([]storage.Change{{Key: "a"}, {Key: "b"}}))
	require.ErrorIs(t, store.Scan("", func(string, []byte) error {
		visits++
		return stop
	}), stop)
	assert.Equal(t, 1, visits)
}

func concurrentUse(t *testing.T, open func() storage.Store) {
	store := open()
	var writers sync.WaitGroup
	for writer := range 4 {
		writers.Go(func() {
			for i := range 10 {
				key := fmt.Sprint(writer, "/", i)
				assert.NoError(t, store.Write([]storage.Change{{Key: key, Value: []byte(key)}}))
				value, err := store.Get(key)
				assert.NoError(t, err)
				assert.Equal(t, key, string(value))
			}
		})
	}
	writers.Wait()
	keys, _ := scan(t, store, "")
	assert.Len(t, keys, 40)
}

func closed(t *testing.T, open func() storage.Store) {
	store := open()
	require.NoError(t, store.Close())
	require.NoError(t, store.Close(), "a second Close")
	_, getErr := store.Get("key")
	_, createErr := store.CreateBlob()
	_, openErr := store.OpenBlob("name")
	_, listErr := store.Blobs()
	for method, err := range map[string]error{
		"Get": getErr, "CreateBlob": createErr, "OpenBlob": openErr, "Blobs": listErr,
		"Write":      store.Write([]storage.Change{{Key: "key"}}),
		"Scan":       store.Scan("", func(string, []byte) error { return nil }),
		"RemoveBlob": store.RemoveBlob("name"),
	} {
		assert.ErrorIs(t, err, storage.ErrClosed, method)
	}
}

// A backup of a running node rests on this.
func scanSeesWholeWrites(t *testing.T, open func() storage.Store) {
	const records, writes = 300, 20
	store, finished := open(), make(chan struct{})
	go func() {
		defer close(finished)
		for generation := range writes {
			changes := make([]storage.Change, records)
			for i := range changes {
				changes[i] = storage.Change{Key: fmt.Sprint(i), Value: []byte{byte(generation)}}
			}
			assert.NoError(t, store.Write(changes))
		}
	}()
	defer func() { <-finished }()
	for running := true; running; {
		select {
		case <-finished:
			running = false
		default:
		}
		if _, values := scan(t, store, ""); len(values) > 0 {
			require.Len(t, values, records)
			require.Len(t, slices.Compact(slices.Collect(maps.Values(values))), 1, "the scan saw parts of two writes")
		}
	}
}
