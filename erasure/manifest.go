// Package erasure splits content into Reed-Solomon shards, of which any
// sufficient few rebuild it.
//
// Data shards are consecutive slices of the content, zero-padded to equal size.
// A [Manifest] lists the hash of every shard. All calls stream, so their memory
// does not depend on the size of the content.
package erasure

import (
	"crypto/sha256"
	"errors"
	"slices"
	"strings"

	"github.com/valence-go/valence/internal/faults"
)

var (
	// ErrCoding reports a coding that the protocol does not have.
	ErrCoding = errors.New("unknown coding")
	// ErrManifest reports a manifest that contradicts itself or its content.
	ErrManifest = errors.New("invalid shard manifest")
)

// Coding says how many shards there are, and how many may be lost.
type Coding string

// The codings.
const (
	Minimal   Coding = "minimal"   // any 3 of 5
	Standard  Coding = "standard"  // any 5 of 8
	Resilient Coding = "resilient" // any 8 of 12
)

// Shards returns the numbers of data and parity shards, or zeros for an unknown coding.
func (c Coding) Shards() (data, parity int) {
	switch c {
	case Minimal:
		return 3, 2
	case Standard:
		return 5, 3
	case Resilient:
		return 8, 4
	}
	return 0, 0
}

func (c Coding) check() error {
	if data, _ := c.Shards(); data == 0 {
		return faults.Wrap(ErrCoding, "%.40q, needs %s, %s or %s", c, Minimal, Standard, Resilient)
	}
	return nil
}

// Manifest describes the shards of some content. Its JSON form is the wire form.
type Manifest struct {
	Coding       Coding `json:"coding"`
	DataShards   int    `json:"data_shards"`
	ParityShards int    `json:"parity_shards"`
	// ShardHashes lists the data shards in order, then the parity shards.
	ShardHashes []Hash `json:"shard_hashes"`
	ShardSize   int64  `json:"shard_size"`
	// ManifestHash covers the shards' hashes and the content's.
	ManifestHash Hash `json:"manifest_hash"`
}

// manifestHash binds shards to their content. It hashes, as text, the sorted
// hex shard hashes and then the hex content hash.
func manifestHash(shards []Hash, content Hash) Hash {
	texts := make([]string, len(shards))
	for i, shard := range shards {
		texts[i] = shard.String()
	}
	slices.Sort(texts)
	return sha256.Sum256([]byte(strings.Join(texts, "") + content.String()))
}

// Validate checks that the manifest is one for content of this hash and size.
// Only rebuilding shows that the shards really hold that content.
func (m Manifest) Validate(content Hash, size int64) error {
	if err := m.checkShape(); err != nil {
		return err
	}
	switch want := shardSize(size, m.DataShards); {
	case size < 0:
		return faults.Wrap(ErrManifest, "a content size of %d", size)
	case m.ShardSize != want:
		return faults.Wrap(ErrManifest, "shards of %d bytes, content of %d needs %d", m.ShardSize, size, want)
	case m.ManifestHash != manifestHash(m.ShardHashes, content):
		return faults.Wrap(ErrManifest, "its hash does not cover these shards and this content")
	}
	return nil
}

func (m Manifest) checkShape() error {
	switch data, parity := m.Coding.Shards(); {
	case data == 0:
		return faults.Join(ErrManifest, m.Coding.check())
	case m.DataShards != data || m.ParityShards != parity:
		return faults.Wrap(ErrManifest, "%d+%d shards, %s coding has %d+%d", m.DataShards, m.ParityShards, m.Coding, data, parity)
	case len(m.ShardHashes) != data+parity:
		return faults.Wrap(ErrManifest, "%d shard hashes, needs %d", len(m.ShardHashes), data+parity)
	case m.ShardSize < 0:
		return faults.Wrap(ErrManifest, "a shard size of %d", m.ShardSize)
	}
	return nil
}

func shardSize(size int64, dataShards int) int64 {
	if size <= 0 {
		return 0
	}
	return (size-1)/int64(dataShards) + 1
}
