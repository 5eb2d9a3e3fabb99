package envelope

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/valence-go/valence/internal/hextext"
)

// ErrBadID reports text that does not spell a message id.
var ErrBadID = errors.New("not a message id")

// ID is a message's content address: the SHA-256 of its signing body.
type ID [sha256.Size]byte

// ParseID reads 64 hex digits in any case, with any space around them.
func ParseID(text string) (ID, error) {
	var id ID
	err := id.UnmarshalText([]byte(hextext.Tidy(text)))
	return id, err
}

// String returns the id in lower-case hex.
func (id ID) String() string { return hex.EncodeToString(id[:]) }

// Compare orders ids as their hex text is ordered.
func (id ID) Compare(other ID) int { return bytes.Compare(id[:], other[:]) }

// IsZero reports whether the id is unset.
func (id ID) IsZero() bool { return id == ID{} }

// MarshalText returns the wire form.
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id[:]), nil }

// UnmarshalText accepts lower-case hex only. [ParseID] is for text from people.
func (id *ID) UnmarshalText(text []byte) error {
	var read ID
	if err := hextext.Decode(read[:], text); err != nil {
		return fmt.Errorf("%w: %w", ErrBadID, err)
	}
	*id = read
	return nil
}
