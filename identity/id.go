package identity

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/valence-go/valence/internal/hextext"
)

const didPrefix = "did:valence:"

// ErrBadID reports text that does not spell a node id.
var ErrBadID = errors.New("not a node id")

// ID names a node. It is the node's Ed25519 public key.
type ID [ed25519.PublicKeySize]byte

// ParseID reads an id as a person gives it: 64 hex digits or a did:valence:
// name, in any case, with any space around it.
func ParseID(text string) (ID, error) {
	var id ID
	err := id.UnmarshalText([]byte(strings.TrimPrefix(hextext.Tidy(text), didPrefix)))
	return id, err
}

// String returns the id in lower-case hex, as it is on the wire.
func (id ID) String() string { return hex.EncodeToString(id[:]) }

// DID returns the id as a decentralized identifier.
func (id ID) DID() string { return didPrefix + id.String() }

// PublicKey returns the id as the standard library's key type.
func (id ID) PublicKey() ed25519.PublicKey { return id[:] }

// Compare orders ids as their hex text is ordered.
func (id ID) Compare(other ID) int { return bytes.Compare(id[:], other[:]) }

// IsZero reports whether the id is unset.
func (id ID) IsZero() bool { return id == ID{} }

// MarshalText returns the wire form.
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id[:]), nil }

// UnmarshalText accepts the wire form only. [ParseID] is for text from people.
func (id *ID) UnmarshalText(text []byte) error {
	var read ID
	if err := hextext.Decode(read[:], text); err != nil {
		return fmt.Errorf("%w: %w", ErrBadID, err)
	}
	*id = read
	return nil
}
