package erasure

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"

	"github.com/klauspost/reedsolomon"

	"github.com/valence-go/valence/internal/parallel"
)

// Encode writes the shards of the first size bytes of content, one to each
// writer, and returns their manifest and the content's hash. The content is
// read twice, from two goroutines, and must not change meanwhile.
//
// Progress may be nil. It is called on the caller's goroutine with the bytes
// of content done so far.
func Encode(ctx context.Context, coding Coding, content io.ReaderAt, size int64, shards []io.Writer, progress func(done, total int64)) (Manifest, Hash, error) {
	data, parity := coding.Shards()
	switch {
	case data == 0:
		return Manifest{}, Hash{}, coding.check()
	case content == nil || size < 0:
		return Manifest{}, Hash{}, fmt.Errorf("erasure: no content, or a negative size (%d)", size)
	case len(shards) != data+parity || slices.Contains(shards, nil):
		return Manifest{}, Hash{}, fmt.Errorf("erasure: %s coding needs %d writers, none of them nil, and has %d", coding, data+parity, len(shards))
	}
	m := Manifest{Coding: coding, DataShards: data, ParityShards: parity, ShardSize: shardSize(size, data)}

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var sum Hash
	summed := make(chan error, 1)
	go func() {
		var err error
		sum, err = sumAt(ctx, content, size)
		summed <- err
	}()
	err := m.writeShards(ctx, content, size, shards, progress)
	if err != nil {
		cancel()
	}
	if sumErr := <-summed; err == nil {
		err = sumErr
	}
	if err != nil {
		return Manifest{}, Hash{}, fmt.Errorf("erasure: encode: %w", err)
	}
	m.ManifestHash = manifestHash(m.ShardHashes, sum)
	return m, sum, nil
}

// writeShards fills in ShardHashes.
func (m *Manifest) writeShards(ctx context.Context, content io.ReaderAt, size int64, shards []io.Writer, progress func(done, total int64)) error {
	coder, blocks, err := m.coder()
	if err != nil {
		return err
	}
	hashes := make([]hash.Hash, len(shards))
	for i := range hashes {
		hashes[i] = sha256.New()
	}
	err = eachBlock(ctx, m.ShardSize, func(offset int64, n int) error {
		for i := range blocks {
			blocks[i] = blocks[i][:n]
		}
		for i, block := range blocks[:m.DataShards] {
			start := int64(i)*m.ShardSize + offset
			filled := max(0, min(int64(n), size-start))
			clear(block[filled:])
			if err := readAt(content, block[:filled], start); err != nil {
				return err
			}
		}
		err := coder.Encode(blocks)
		parallel.Each(len(blocks), func(i int) { hashes[i].Write(blocks[i]) })
		for i, block := range blocks {
			err = errors.Join(err, write(shards[i], block))
		}
		if err == nil && progress != nil {
			progress(min(size, (offset+int64(n))*int64(m.DataShards)), size)
		}
		return err
	})
	for _, hash := range hashes {
		m.ShardHashes = append(m.ShardHashes, Hash(hash.Sum(nil)))
	}
	return err
}

// coder returns the code and a block of memory for each shard.
func (m Manifest) coder() (reedsolomon.Encoder, [][]byte, error) {
	coder, err := reedsolomon.New(m.DataShards, m.ParityShards, reedsolomon.WithMaxGoroutines(1))
	return coder, reedsolomon.AllocAligned(m.DataShards+m.ParityShards, int(min(m.ShardSize, blockSize))), err
}

func write(w io.Writer, block []byte) error {
	n, err := w.Write(block)
	if err == nil && n < len(block) {
		return io.ErrShortWrite
	}
	return err
}
