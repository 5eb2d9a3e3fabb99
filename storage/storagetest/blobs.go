package storagetest

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/storage"
)

func draft(t *testing.T, store storage.Store, text string) storage.Draft {
	t.Helper()
	d, err := store.CreateBlob()
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, d.Close()) })
	for _, part := range []string{text[:len(text)/2], text[len(text)/2:]} {
		_, err = io.WriteString(d, part)
		require.NoError(t, err)
	}
	require.Equal(t, text, read(t, d), "a draft can be read before it is committed")
	return d
}

func read(t *testing.T, blob storage.Blob) string {
	t.Helper()
	data, err := io.ReadAll(io.NewSectionReader(blob, 0, blob.Size()))
	require.NoError(t, err)
	return string(data)
}

func names(t *testing.T, store storage.Store) []string {
	t.Helper()
	all, err := store.Blobs()
	require.NoError(t, err)
	return all
}

func blobsLast(t *testing.T, open func() storage.Store) {
	store, large := open(), strings.Repeat("0123456789", 100_000)
	require.NoError(t, draft(t, store, "replaced").Commit("b"))
	require.NoError(t, draft(t, store, large).Commit("b"))
	require.NoError(t, draft(t, store, "").Commit("a-0"))
	require.NoError(t, draft(t, store, "removed").Commit("c"))
	require.NoError(t, store.RemoveBlob("c"))
	require.NoError(t, store.RemoveBlob("c"), "removing what is not there")
	require.NoError(t, store.Close())

	store = open()
	assert.Equal(t, []string{"a-0", "b"}, names(t, store))
	for name, want := range map[string]string{"a-0": "", "b": large} {
		blob, err := store.OpenBlob(name)
		require.NoError(t, err)
		assert.Equal(t, want, read(t, blob))
		require.NoError(t, blob.Close())
	}
	_, err := store.OpenBlob("c")
	assert.ErrorIs(t, err, storage.ErrNotFound)
}

func draftsVanish(t *testing.T, open func() storage.Store) {
	store := open()
	discarded := draft(t, store, "discarded")
	require.NoError(t, discarded.Close())
	require.Error(t, discarded.Commit("late"))
	draft(t, store, "abandoned")
	assert.Empty(t, names(t, store))
	require.NoError(t, store.Close())
	assert.Empty(t, names(t, open()))
}

func blobNames(t *testing.T, open func() storage.Store) {
	store := open()
	for _, name := range []string{"", "Upper", "a/b", "../outside", ".", strings.Repeat("a", 129)} {
		require.Error(t, draft(t, store, "text").Commit(name), name)
		_, err := store.OpenBlob(name)
		require.ErrorIs(t, err, storage.ErrNotFound, name)
	}
	assert.Empty(t, names(t, store))
}
