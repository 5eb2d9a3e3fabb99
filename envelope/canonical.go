package envelope

import (
	"bytes"

	"github.com/valence-go/valence/internal/canon"
)

// The limits on one message, and on any JSON given to [Canonicalize].
const (
	// MaxSize is the most bytes, both as written and in canonical form.
	MaxSize = canon.MaxSize
	// MaxDepth is the deepest nesting of arrays and objects.
	MaxDepth = canon.MaxDepth
	// MaxValues is the most scalars, arrays and objects. Keys do not count.
	MaxValues = canon.MaxValues
)

var (
	// ErrMalformed reports input that is not JSON, that two readers could take
	// in two ways, or that lacks the fields of an envelope.
	ErrMalformed = canon.ErrMalformed
	// ErrTooLarge reports input past [MaxSize], [MaxDepth] or [MaxValues].
	ErrTooLarge = canon.ErrTooLarge
)

// Canonicalize returns the one form in which a JSON value is hashed and signed:
// every string and key in Unicode NFC, then RFC 8785.
//
// It refuses duplicate keys, even those that only NFC makes equal, invalid
// UTF-8, lone surrogates, trailing data, and an integer beyond ±(2^53−1) as it
// is written or as it would be once canonical.
func Canonicalize(json []byte) ([]byte, error) {
	canonical, _, err := canon.Form(json)
	if err != nil {
		return nil, err
	}
	return bytes.Clone(canonical), nil
}
