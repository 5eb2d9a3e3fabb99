package governance

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"

	"github.com/valence-go/valence/internal/hextext"
)

// Root is the root of a Merkle tree over proposal ids.
type Root [sha256.Size]byte

func (r Root) String() string { return hex.EncodeToString(r[:]) }

// MarshalText writes the root as hex.
func (r Root) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, r[:]), nil }

// UnmarshalText reads lower-case hex.
func (r *Root) UnmarshalText(text []byte) error { return hextext.Decode(r[:], text) }

// MerkleRoot returns the root over ids, given as hex text in any order. A leaf
// hashes an id's text, a parent hashes its children's bytes, and an odd node
// out moves up unchanged.
func MerkleRoot(ids []string) Root {
	if len(ids) == 0 {
		return sha256.Sum256(nil)
	}
	level := make([]Root, len(ids))
	for i, id := range slices.Sorted(slices.Values(ids)) {
		level[i] = sha256.Sum256([]byte(id))
	}
	for len(level) > 1 {
		parents := level[:0]
		for pair := range slices.Chunk(level, 2) {
			parent := pair[0]
			if len(pair) == 2 {
				parent = sha256.Sum256(append(parent[:], pair[1][:]...))
			}
			parents = append(parents, parent)
		}
		level = parents
	}
	return level[0]
}

// Checkpoint returns the Merkle root and the number of its leaves: the
// proposals that are not withdrawn, expired or archived.
func (b *Book) Checkpoint() (Root, int) {
	if b.root == nil {
		ids := make([]string, 0, b.leaves)
		for id, e := range b.proposals {
			if e.leaf {
				ids = append(ids, id.String())
			}
		}
		b.root = new(MerkleRoot(ids))
	}
	return *b.root, b.leaves
}

func (b *Book) setLeaf(e *entry, leaf bool) {
	if leaf == e.leaf {
		return
	}
	e.leaf, b.root = leaf, nil
	if leaf {
		b.leaves++
	} else {
		b.leaves--
	}
}
