package consensus

import (
	"encoding/hex"
	"fmt"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/hextext"
)

// Root is a SHA-256 digest: a header's hash, a network id or a rule version.
type Root [32]byte

// String returns the root in lower-case hex.
func (r Root) String() string { return hex.EncodeToString(r[:]) }

// MarshalText returns the root in lower-case hex.
func (r Root) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, r[:]), nil }

// UnmarshalText accepts 64 lower-case hex digits.
func (r *Root) UnmarshalText(text []byte) error {
	var read Root
	if err := hextext.Decode(read[:], text); err != nil {
		return fmt.Errorf("not a root: %w", err)
	}
	*r = read
	return nil
}

// Ref names what was proposed in a round.
type Ref struct {
	Round uint64
	Root  Root
}

// String returns the round and the start of the root.
func (r Ref) String() string { return fmt.Sprintf("round %d (%x)", r.Round, r.Root[:4]) }

func short(id identity.ID) string { return hex.EncodeToString(id[:4]) }
