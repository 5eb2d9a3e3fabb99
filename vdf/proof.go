package vdf

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/valence-go/valence/internal/hextext"
)

// Proof shows that a hash chain was computed. Its JSON form is the wire form.
type Proof struct {
	// Checkpoints are the links at each tenth of the chain.
	Checkpoints []Checkpoint `json:"checkpoints"`
	// Difficulty is the length that the prover claims. The verifier sets its own.
	Difficulty int `json:"difficulty"`
	// Input is what the chain starts from.
	Input Input `json:"input_data"`
	// Output is the last link of the chain.
	Output Hash `json:"output"`
}

// Checkpoint is the link that ends a segment.
type Checkpoint struct {
	Hash      Hash `json:"hash"`
	Iteration int  `json:"iteration"`
}

// Hash is one link of the chain.
type Hash [sha256.Size]byte

// String returns the link in lower-case hex.
func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText returns the wire form.
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText accepts lower-case hex only.
func (h *Hash) UnmarshalText(text []byte) error { return decodeHex(h[:], text) }

// Input is the bytes that a proof is bound to.
type Input []byte

// MarshalText returns the wire form, which is lower-case hex.
func (in Input) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, in), nil }

// UnmarshalText accepts lower-case hex only.
func (in *Input) UnmarshalText(text []byte) error {
	*in = make(Input, len(text)/2)
	return decodeHex(*in, text)
}

func decodeHex(dst, text []byte) error {
	if err := hextext.Decode(dst, text); err != nil {
		return fmt.Errorf("%w: a field %w", ErrInvalid, err)
	}
	return nil
}
