package backup_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/internal/backup"
	"github.com/valence-go/valence/storage"
)

func Example() {
	original, copied := storage.NewMemory(), storage.NewMemory()
	_ = original.Write([]storage.Change{{Key: "node", Value: []byte("its record")}})
	var file bytes.Buffer
	_ = backup.Write(context.Background(), &file, original, func() ([]byte, error) { return nil, nil })

	err := backup.Read(context.Background(), &file, backup.Target{Store: copied, Last: "node", Mark: storage.Change{Key: "restored"}})
	fmt.Println(contents(copied), err)
	// Output: map[node:its record restored:] <nil>
}

func contents(store storage.Store) map[string]string {
	all := map[string]string{}
	_ = store.Scan("", func(key string, value []byte) error {
		all[key] = string(value)
		return nil
	})
	names, _ := store.Blobs()
	for _, name := range names {
		blob, _ := store.OpenBlob(name)
		data, _ := io.ReadAll(io.NewSectionReader(blob, 0, blob.Size()))
		all["blob "+name] = string(data)
	}
	return all
}

func sample(t testing.TB) (file []byte, restored map[string]string) {
	store := storage.NewMemory()
	require.NoError(t, store.Write([]storage.Change{{Key: "node", Value: []byte("n")}, {Key: "a\x00\xff"}, {Key: "z", Value: []byte("last")}}))
	draft, err := store.CreateBlob()
	require.NoError(t, err)
	_, _ = draft.Write([]byte("a shard"))
	require.NoError(t, draft.Commit("shard-1"))
	var out bytes.Buffer
	require.NoError(t, backup.Write(t.Context(), &out, store, func() ([]byte, error) { return []byte("secret"), nil }))
	restored = contents(store)
	restored["mark"], restored["key file"] = "", "secret"
	return out.Bytes(), restored
}

func read(r io.Reader) (map[string]string, error) {
	store, key := storage.NewMemory(), ""
	err := backup.Read(context.Background(), r, backup.Target{Store: store, Last: "node", Mark: storage.Change{Key: "mark"}, SaveKey: func(file []byte) error {
		key = string(file)
		return nil
	}})
	all := contents(store)
	if key != "" {
		all["key file"] = key
	}
	return all, err
}

func zipped(data []byte) io.Reader {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.NoCompression)
	_, _ = w.Write(data)
	_ = w.Close()
	return &out
}

func TestABackupComesBackWholeOrNotAtAll(t *testing.T) {
	file, want := sample(t)
	got, err := read(bytes.NewReader(file))
	require.NoError(t, err)
	require.Equal(t, want, got)
	for i := range file {
		got, err := read(bytes.NewReader(file[:i]))
		require.ErrorIs(t, err, storage.ErrDamaged, "cut at %d", i)
		require.Empty(t, got)

		changed := bytes.Clone(file)
		changed[i] ^= 0x10
		if got, err = read(bytes.NewReader(changed)); err == nil {
			require.Equal(t, want, got, "byte %d", i) // gzip does not check all of its header
		} else {
			require.Empty(t, got)
		}
	}
}

func TestARefusalNamesItsCause(t *testing.T) {
	file, _ := sample(t)
	broken := errors.New("the tape broke")
	_, err := read(io.MultiReader(bytes.NewReader(file[:len(file)/2]), iotest.ErrReader(broken)))
	require.ErrorIs(t, err, broken)
	assert.NotErrorIs(t, err, storage.ErrDamaged)

	var later bytes.Buffer
	w := tar.NewWriter(&later)
	require.NoError(t, w.WriteHeader(&tar.Header{Name: "valence-backup", Size: 1}))
	_, _ = w.Write([]byte("2"))
	_, err = read(zipped(later.Bytes()))
	require.ErrorIs(t, err, storage.ErrNewerFormat)

	used := storage.NewMemory()
	require.NoError(t, used.Write([]storage.Change{{Key: "mine"}}))
	require.ErrorIs(t, backup.Read(t.Context(), bytes.NewReader(file), backup.Target{Store: used}), backup.ErrNotEmpty)
	assert.Len(t, contents(used), 1)
}

func FuzzRead(f *testing.F) {
	file, _ := sample(f)
	r, err := gzip.NewReader(bytes.NewReader(file))
	require.NoError(f, err)
	plain, _ := io.ReadAll(r)
	f.Add(plain)
	f.Fuzz(func(t *testing.T, plain []byte) {
		if got, err := read(zipped(plain)); err == nil {
			require.Contains(t, got, "node")
		} else {
			require.Empty(t, got)
			require.True(t, errors.Is(err, storage.ErrDamaged) || errors.Is(err, storage.ErrNewerFormat), err)
		}
	})
}
