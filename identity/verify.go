package identity

import (
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"

	voi "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519/extra/cache"

	"github.com/valence-go/valence/internal/hextext"
	"github.com/valence-go/valence/internal/parallel"
)

const (
	// cachedKeys bounds the keys kept in expanded form, at about 1.5 KiB each.
	cachedKeys = 4096
	// batchSize is past the point where a larger batch stops being cheaper, and
	// bounds the signatures that one bad one sends back to single checks.
	batchSize = 64
)

// ErrSignature reports a signature that the key did not make over the message.
var ErrSignature = errors.New("signature does not verify")

var (
	verifier = cache.NewVerifier(cache.NewLRUCache(cachedKeys))
	// The cofactored equation, with R decoded as RFC 8032 says. Keys of small
	// order or with a second encoding are refused.
	rules = &voi.Options{Verify: &voi.VerifyOptions{AllowSmallOrderR: true}}
)

// Signature is an Ed25519 signature.
type Signature [ed25519.SignatureSize]byte

// String returns the signature in lower-case hex, as it is on the wire.
func (s Signature) String() string { return hex.EncodeToString(s[:]) }

// MarshalText returns the wire form.
func (s Signature) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, s[:]), nil }

// UnmarshalText accepts the wire form only.
func (s *Signature) UnmarshalText(text []byte) error {
	var read Signature
	if err := hextext.Decode(read[:], text); err != nil {
		return fmt.Errorf("not a signature: %w", err)
	}
	*s = read
	return nil
}

// Verify returns [ErrSignature] unless id signed the message. It refuses a key
// of small order, and a key or signature that is not canonically encoded.
func Verify(id ID, message []byte, signature Signature) error {
	if !verifier.VerifyWithOptions(id[:], message, signature[:], rules) {
		return ErrSignature
	}
	return nil
}

// Signed is one signature to check.
type Signed struct {
	ID        ID
	Message   []byte
	Signature Signature
}

// VerifyBatch gives each entry the answer that [Verify] would, at less cost
// and on all cores.
func VerifyBatch(batch []Signed) []error {
	errs := make([]error, len(batch))
	parallel.Each((len(batch)+batchSize-1)/batchSize, func(i int) {
		from, to := i*batchSize, min((i+1)*batchSize, len(batch))
		verifyTogether(batch[from:to], errs[from:to])
	})
	return errs
}

func verifyTogether(batch []Signed, errs []error) {
	if len(batch) == 1 {
		errs[0] = Verify(batch[0].ID, batch[0].Message, batch[0].Signature)
		return
	}
	together := voi.NewBatchVerifierWithCapacity(len(batch))
	for i := range batch {
		verifier.AddWithOptions(together, batch[i].ID[:], batch[i].Message, batch[i].Signature[:], rules)
	}
	if all, each := together.Verify(nil); !all {
		for i, valid := range each {
			if !valid {
				errs[i] = ErrSignature
			}
		}
	}
}
