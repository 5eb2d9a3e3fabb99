package erasure

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/reedsolomon"

	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/parallel"
)

// ErrContentHash reports bytes that do not have the hash that was promised.
var ErrContentHash = errors.New("content does not match its hash")

// TooFewShardsError reports that too few shards were present and whole.
type TooFewShardsError struct{ Found, Needed int }

func (e *TooFewShardsError) Error() string {
	return fmt.Sprintf("too few good shards: found %d, needs %d", e.Found, e.Needed)
}

// Rebuild writes the content to w. Shards has an entry for each shard in the
// manifest, nil where one is missing. A shard that is corrupt, short or
// unreadable is passed over; if too few are left, nothing is written and the
// error is a [*TooFewShardsError].
//
// Good shards can still come from a false manifest. That shows only at the end,
// as [ErrContentHash], so discard what was written after any error.
func Rebuild(ctx context.Context, w io.Writer, m Manifest, content Hash, size int64, shards []io.ReaderAt, progress func(done, total int64)) error {
	if err := m.Validate(content, size); err != nil {
		return err
	}
	r, err := newRebuilder(ctx, m, shards)
	if err != nil {
		return err
	}
	hash, done := startHash(min(m.ShardSize, blockSize)), int64(0)
	defer hash.sum()
	for index := range m.DataShards {
		err := r.stream(ctx, index, min(m.ShardSize, size-done), func(block []byte) error {
			hash.add(block)
			err := write(w, block)
			if done += int64(len(block)); err == nil && progress != nil {
				progress(done, size)
			}
			return err
		})
		if err != nil {
			return fmt.Errorf("erasure: rebuild: %w", err)
		}
	}
	return compare(hash.sum(), content)
}

// RebuildShard writes one shard to w, from any others that suffice.
// Its arguments and errors are those of [Rebuild].
func RebuildShard(ctx context.Context, w io.Writer, m Manifest, index int, shards []io.ReaderAt) error {
	if err := m.checkShape(); err != nil {
		return err
	}
	if index < 0 || index >= len(m.ShardHashes) {
		return fmt.Errorf("erasure: no shard %d among %d", index, len(m.ShardHashes))
	}
	r, err := newRebuilder(ctx, m, shards)
	if err != nil {
		return err
	}
	hash := sha256.New()
	err = r.stream(ctx, index, m.ShardSize, func(block []byte) error {
		hash.Write(block)
		return write(w, block)
	})
	if err != nil {
		return fmt.Errorf("erasure: rebuild shard %d: %w", index, err)
	}
	return compare(Hash(hash.Sum(nil)), m.ShardHashes[index])
}

func compare(got, want Hash) error {
	if got != want {
		return faults.Wrap(ErrContentHash, "the shards give %s, needs %s", got, want)
	}
	return nil
}

// rebuilder holds just enough shards, each checked against its hash.
type rebuilder struct {
	good   []io.ReaderAt
	coder  reedsolomon.Encoder
	blocks [][]byte
}

func newRebuilder(ctx context.Context, m Manifest, shards []io.ReaderAt) (*rebuilder, error) {
	if len(shards) != len(m.ShardHashes) {
		return nil, fmt.Errorf("erasure: %d entries for %d shards; give nil for a missing one", len(shards), len(m.ShardHashes))
	}
	var untried []int
	for i, shard := range shards {
		if shard != nil {
			untried = append(untried, i)
		}
	}
	r, found := &rebuilder{good: make([]io.ReaderAt, len(shards))}, 0
	for found < m.DataShards && len(untried) > 0 {
		round := untried[:min(m.DataShards-found, len(untried))]
		untried = untried[len(round):]
		parallel.Each(len(round), func(n int) {
			if sum, err := sumAt(ctx, shards[round[n]], m.ShardSize); err == nil && sum == m.ShardHashes[round[n]] {
				r.good[round[n]] = shards[round[n]]
			}
		})
		for _, i := range round {
			if r.good[i] != nil {
				found++
			}
		}
	}
	err := ctx.Err()
	if err == nil && found < m.DataShards {
		err = &TooFewShardsError{Found: found, Needed: m.DataShards}
	}
	if err == nil {
		r.coder, r.blocks, err = m.coder()
	}
	return r, err
}

// stream hands over the first size bytes of a shard, block by block.
func (r *rebuilder) stream(ctx context.Context, index int, size int64, take func(block []byte) error) error {
	wanted := make([]bool, len(r.good))
	wanted[index] = true
	return eachBlock(ctx, size, func(offset int64, n int) error {
		held := r.good[index] != nil
		for i, shard := range r.good {
			r.blocks[i] = r.blocks[i][:0]
			if shard != nil && (i == index || !held) {
				r.blocks[i] = r.blocks[i][:n]
				if err := readAt(shard, r.blocks[i], offset); err != nil {
					return err
				}
			}
		}
		var err error
		if !held && index < r.dataShards() {
			err = r.coder.ReconstructSome(r.blocks, wanted)
		} else if !held {
			err = r.coder.Reconstruct(r.blocks)
		}
		if err != nil {
			return err
		}
		return take(r.blocks[index])
	})
}

func (r *rebuilder) dataShards() int { return r.coder.(reedsolomon.Extensions).DataShards() }
