package erasure_test

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/internal/strictjson"
)

// FuzzManifest rebuilds from any manifest and any first shard, and gets the content or an error.
func FuzzManifest(f *testing.F) {
	content := noise(100)
	genuine, shards := encode(f, erasure.Minimal, content)
	text, err := json.Marshal(genuine)
	require.NoError(f, err)
	f.Add(text, int64(len(content)), shards[0])
	f.Fuzz(func(t *testing.T, text []byte, size int64, first []byte) {
		var m erasure.Manifest
		if strictjson.Unmarshal(text, &m) != nil {
			return
		}
		held := readers(slices.Concat([][]byte{first}, shards[1:]))
		var rebuilt, shard bytes.Buffer
		err := erasure.Rebuild(t.Context(), &rebuilt, m, erasure.Sum(content), size, held, nil)
		switch {
		case m.Validate(erasure.Sum(content), size) != nil:
			require.ErrorIs(t, err, erasure.ErrManifest)
		case err == nil || size == int64(len(content)) && slices.Equal(m.ShardHashes, genuine.ShardHashes):
			require.Equal(t, content, rebuilt.Bytes(), err)
		}
		if erasure.RebuildShard(t.Context(), &shard, m, 0, held) == nil {
			require.Equal(t, m.ShardHashes[0], erasure.Sum(shard.Bytes()))
		}
	})
}
