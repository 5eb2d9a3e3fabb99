package storage

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"

	"github.com/valence-go/valence/erasure"
)

// maxWindow bounds what one challenge can make a keeper read.
const maxWindow = 1 << 20

// ErrBadChallenge means that no holder of the shard could answer the challenge.
var ErrBadChallenge = errors.New("bad storage challenge")

// Challenge is the payload of STORAGE_CHALLENGE: it asks for the hash of a
// window of a shard.
type Challenge struct {
	Shard     erasure.Hash `json:"shard_hash"`
	Offset    int64        `json:"offset"`
	Direction Direction    `json:"direction"`
	Window    int64        `json:"window_size"`
	// Nonce is hex. It is hashed before the window, so that no answer can be
	// worked out ahead. It may be empty.
	Nonce string `json:"challenge_nonce,omitzero"`
}

// Direction says on which side of the offset a window lies.
type Direction string

// The directions.
const (
	Before Direction = "before" // [offset-size, offset)
	After  Direction = "after"  // [offset, offset+size)
)

// Proof is the payload of STORAGE_PROOF.
type Proof struct {
	Hash erasure.Hash `json:"proof_hash"`
}

// Prove answers the challenge from a shard of the given size. The challenger
// calls it on its own copy and compares.
func (c Challenge) Prove(shard io.ReaderAt, size int64) (Proof, error) {
	nonce, err := hex.DecodeString(c.Nonce)
	if err != nil {
		return Proof{}, fmt.Errorf("%w: the nonce is not hex", ErrBadChallenge)
	}
	start := c.Offset
	switch c.Direction {
	case After:
	case Before:
		start -= c.Window
	default:
		return Proof{}, fmt.Errorf("%w: direction %.20q", ErrBadChallenge, c.Direction)
	}
	if c.Window < 1 || c.Window > maxWindow || c.Offset < 0 || start < 0 || start > size-c.Window {
		return Proof{}, fmt.Errorf("%w: %d bytes %s offset %d, in a shard of %d", ErrBadChallenge, c.Window, c.Direction, c.Offset, size)
	}
	hash := sha256.New()
	hash.Write(nonce)
	if _, err := io.CopyN(hash, io.NewSectionReader(shard, start, c.Window), c.Window); err != nil {
		return Proof{}, fmt.Errorf("read the shard: %w", err)
	}
	return Proof{Hash: erasure.Hash(hash.Sum(nil))}, nil
}
