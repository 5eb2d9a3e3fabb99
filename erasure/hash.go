package erasure

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/valence-go/valence/internal/hextext"
)

// blockSize is how much of each shard is in memory at once.
const blockSize = 128 << 10

// Hash is the SHA-256 of content, of a shard or of a manifest.
type Hash [sha256.Size]byte

// Sum returns the hash of data.
func Sum(data []byte) Hash { return sha256.Sum256(data) }

// String returns the hash in lower-case hex.
func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText returns the wire form.
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText accepts lower-case hex only.
func (h *Hash) UnmarshalText(text []byte) error {
	var read Hash
	if err := hextext.Decode(read[:], text); err != nil {
		return fmt.Errorf("not a hash: %w", err)
	}
	*h = read
	return nil
}

// sumAt hashes the first size bytes of r.
func sumAt(ctx context.Context, r io.ReaderAt, size int64) (Hash, error) {
	hash, block := sha256.New(), make([]byte, min(size, blockSize))
	err := eachBlock(ctx, size, func(offset int64, n int) error {
		err := readAt(r, block[:n], offset)
		hash.Write(block[:n])
		return err
	})
	return Hash(hash.Sum(nil)), err
}

// sideHash hashes blocks on another core, while the next ones are decoded.
type sideHash struct {
	free, full chan []byte
	// sum ends the hashing, and may be called twice.
	sum func() Hash
}

func startHash(size int64) *sideHash {
	const depth = 8
	h, result := &sideHash{free: make(chan []byte, depth), full: make(chan []byte, depth)}, make(chan Hash)
	for range depth {
		h.free <- make([]byte, 0, size)
	}
	go func() {
		hash := sha256.New()
		for block := range h.full {
			hash.Write(block)
			h.free <- block[:0]
		}
		result <- Hash(hash.Sum(nil))
	}()
	h.sum = sync.OnceValue(func() Hash {
		close(h.full)
		return <-result
	})
	return h
}

func (h *sideHash) add(block []byte) { h.full <- append(<-h.free, block...) }

// eachBlock steps through size bytes until the context ends or visit fails.
func eachBlock(ctx context.Context, size int64, visit func(offset int64, n int) error) error {
	for offset := int64(0); offset < size; offset += blockSize {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := visit(offset, int(min(blockSize, size-offset))); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// readAt fills block or fails.
func readAt(r io.ReaderAt, block []byte, offset int64) error {
	if len(block) == 0 {
		return nil
	}
	n, err := r.ReadAt(block, offset)
	if n == len(block) {
		return nil
	}
	if err == nil || errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("read at byte %d: %w", offset+int64(n), err)
}
