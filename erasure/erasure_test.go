package erasure_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/reedsolomon"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/internal/property"
	"github.com/valence-go/valence/internal/vectors"
)

func Example() {
	ctx, content := context.Background(), strings.NewReader("any three of five shards give this back")
	var shards [5]bytes.Buffer
	writers := []io.Writer{&shards[0], &shards[1], &shards[2], &shards[3], &shards[4]}
	manifest, hash, _ := erasure.Encode(ctx, erasure.Minimal, content, content.Size(), writers, nil)

	left := make([]io.ReaderAt, 5)
	for _, i := range []int{1, 3, 4} {
		left[i] = bytes.NewReader(shards[i].Bytes())
	}
	if err := erasure.Rebuild(ctx, os.Stdout, manifest, hash, content.Size(), left, nil); err != nil {
		fmt.Println(err)
	}
	// Output: any three of five shards give this back
}

var ctx = context.Background()

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func encode(t require.TestingT, coding erasure.Coding, content []byte) (erasure.Manifest, [][]byte) {
	data, parity := coding.Shards()
	buffers, writers := make([]bytes.Buffer, data+parity), make([]io.Writer, data+parity)
	for i := range buffers {
		writers[i] = &buffers[i]
	}
	m, hash, err := erasure.Encode(ctx, coding, bytes.NewReader(content), int64(len(content)), writers, nil)
	require.NoError(t, err)
	require.Equal(t, erasure.Sum(content), hash)
	shards := make([][]byte, len(buffers))
	for i := range buffers {
		shards[i] = append([]byte{}, buffers[i].Bytes()...)
	}
	return m, shards
}

func readers(shards [][]byte) []io.ReaderAt {
	all := make([]io.ReaderAt, len(shards))
	for i, shard := range shards {
		if shard != nil {
			all[i] = bytes.NewReader(shard)
		}
	}
	return all
}

func TestManifestVector(t *testing.T) {
	v := vectors.V0[struct {
		Shards   []erasure.Hash `json:"shard_hashes"`
		Content  erasure.Hash   `json:"content_hash"`
		Manifest erasure.Hash   `json:"manifest_hash"`
	}](t, "manifest")
	assert.Equal(t, v.Manifest, erasure.ManifestHash(v.Shards, v.Content))
}

func TestShardsAreThoseOfTheLibrarysDefaultCode(t *testing.T) {
	for coding, counts := range map[erasure.Coding][2]int{erasure.Minimal: {3, 2}, erasure.Standard: {5, 3}, erasure.Resilient: {8, 4}} {
		coder, err := reedsolomon.New(counts[0], counts[1])
		require.NoError(t, err)
		want, err := coder.Split(noise(1_200_001))
		require.NoError(t, err)
		require.NoError(t, coder.Encode(want))
		_, got := encode(t, coding, noise(1_200_001))
		assert.True(t, slices.EqualFunc(want, got, bytes.Equal), coding)
	}
}

func TestAnyEnoughGoodShardsRebuildEverything(t *testing.T) {
	pool := noise(800_000)
	property.Check(t, func(t *rapid.T) {
		coding := rapid.SampledFrom([]erasure.Coding{erasure.Minimal, erasure.Standard, erasure.Resilient}).Draw(t, "coding")
		content := pool[:rapid.OneOf(rapid.IntRange(0, 40), rapid.IntRange(393_210, 393_222), rapid.IntRange(0, len(pool))).Draw(t, "size")]
		m, shards := encode(t, coding, content)
		harmed, good := slices.Clone(shards), 0
		for i, shard := range shards {
			switch fate := rapid.IntRange(0, 9).Draw(t, "fate"); {
			case fate == 7:
				harmed[i] = nil
			case fate == 8 && len(shard) > 0:
				harmed[i] = shard[:len(shard)-1]
			case fate == 9 && len(shard) > 0:
				harmed[i] = append([]byte{^shard[0]}, shard[1:]...)
			default:
				good++
			}
		}
		var out bytes.Buffer
		err := erasure.Rebuild(ctx, &out, m, erasure.Sum(content), int64(len(content)), readers(harmed), nil)
		if good < m.DataShards {
			require.Equal(t, &erasure.TooFewShardsError{Found: good, Needed: m.DataShards}, err)
			require.Zero(t, out.Len())
			return
		}
		require.NoError(t, err)
		require.True(t, bytes.Equal(content, out.Bytes()))

		index := rapid.IntRange(0, len(shards)-1).Draw(t, "index")
		out.Reset()
		require.NoError(t, erasure.RebuildShard(ctx, &out, m, index, readers(harmed)))
		require.True(t, bytes.Equal(shards[index], out.Bytes()))
	})
}

func TestAFalseManifestIsCaught(t *testing.T) {
	content := noise(1000)
	m, shards := encode(t, erasure.Standard, content)
	for name, change := range map[string]func(*erasure.Manifest){
		"coding": func(m *erasure.Manifest) { m.Coding = "cheap" },
		"count":  func(m *erasure.Manifest) { m.DataShards = 0 },
		"list":   func(m *erasure.Manifest) { m.ShardHashes = m.ShardHashes[1:] },
		"size":   func(m *erasure.Manifest) { m.ShardSize = 1 << 50 },
		"hash":   func(m *erasure.Manifest) { m.ManifestHash[0]++ },
	} {
		changed := m
		change(&changed)
		require.ErrorIs(t, erasure.Rebuild(ctx, io.Discard, changed, erasure.Sum(content), 1000, readers(shards), nil), erasure.ErrManifest, name)
	}
	promised := erasure.Sum([]byte("something else"))
	m.ManifestHash = erasure.ManifestHash(m.ShardHashes, promised)
	require.ErrorIs(t, erasure.Rebuild(ctx, io.Discard, m, promised, 1000, readers(shards), nil), erasure.ErrContentHash)
}

func TestEncodeReportsProgressAndFailure(t *testing.T) {
	content, sinks := bytes.NewReader(noise(1<<20)), slices.Repeat([]io.Writer{io.Discard}, 5)
	var last int64
	_, _, err := erasure.Encode(ctx, erasure.Minimal, content, 1<<20, sinks, func(done, _ int64) { last = done })
	require.NoError(t, err)
	assert.EqualValues(t, 1<<20, last)

	stopped, stop := context.WithCancel(ctx)
	_, _, err = erasure.Encode(stopped, erasure.Minimal, content, 1<<20, sinks, func(int64, int64) { stop() })
	require.ErrorIs(t, err, context.Canceled)
	_, _, err = erasure.Encode(ctx, erasure.Minimal, content, 2<<20, sinks, nil)
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	_, _, err = erasure.Encode(ctx, "cheap", content, 1, sinks, nil)
	require.ErrorIs(t, err, erasure.ErrCoding)
	_, _, err = erasure.Encode(ctx, erasure.Standard, content, 1, sinks, nil)
	require.ErrorContains(t, err, "needs 8 writers")
}

// BenchmarkGiB shards 1 GiB from a file to files, and rebuilds it with three data
// shards lost. What it allocates in all is a bound on its peak heap.
func BenchmarkGiB(b *testing.B) {
	const size = 1 << 30
	create := func(name any) *os.File {
		file, err := os.Create(filepath.Join(b.TempDir(), fmt.Sprint(name)))
		require.NoError(b, err)
		b.Cleanup(func() { _ = file.Close() })
		return file
	}
	content := create("content")
	_, err := io.CopyN(content, rand.NewChaCha8([32]byte{}), size)
	require.NoError(b, err)
	writers, shards := make([]io.Writer, 8), make([]io.ReaderAt, 8)
	b.SetBytes(size)
	for b.Loop() {
		for i := range writers {
			file := create(i)
			if writers[i] = file; i >= 3 {
				shards[i] = file
			}
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		m, hash, err := erasure.Encode(ctx, erasure.Standard, content, size, writers, nil)
		require.NoError(b, err)
		require.NoError(b, erasure.Rebuild(ctx, io.Discard, m, hash, size, shards, nil))
		runtime.ReadMemStats(&after)
		heap := float64(before.HeapAlloc+after.TotalAlloc-before.TotalAlloc) / (1 << 20)
		b.ReportMetric(heap, "MiB-heap-at-most")
		require.Less(b, heap, 128.0)
	}
}
