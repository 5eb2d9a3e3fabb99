package validators

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/hextext"
)

// Hash is a 32-byte value: a network id, a seed, a ticket or a digest.
type Hash [sha256.Size]byte

// String returns the hash in lower-case hex.
func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText returns the hash in lower-case hex.
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText reads lower-case hex.
func (h *Hash) UnmarshalText(text []byte) error {
	var read Hash
	if err := hextext.Decode(read[:], text); err != nil {
		return faults.Wrap(ErrInvalid, "hash %v", err)
	}
	*h = read
	return nil
}

func (h Hash) compare(other Hash) int { return bytes.Compare(h[:], other[:]) }

// Endorsement is a signature and its signer.
type Endorsement struct {
	Signer    identity.ID        `json:"signer"`
	Signature identity.Signature `json:"signature"`
}

func bySigner(a, b Endorsement) int { return a.Signer.Compare(b.Signer) }

// message is the bytes that are signed or hashed. Each part has a fixed size or
// a length before it, so no two values give one message.
type message []byte

func newMessage(purpose string, network Hash) message {
	return message("valence/validators/" + purpose + "/v1\x00").raw(network)
}

func (m message) raw(b [32]byte) message   { return append(m, b[:]...) }
func (m message) uint(n uint64) message    { return binary.BigEndian.AppendUint64(m, n) }
func (m message) int(n int64) message      { return m.uint(uint64(n)) }
func (m message) count(n int) message      { return m.int(int64(n)) }
func (m message) text(s string) message    { return append(m.count(len(s)), s...) }
func (m message) time(t time.Time) message { return m.int(t.UnixMilli()) }
func (m message) hash() Hash               { return sha256.Sum256(m) }

func (m message) flag(b bool) message {
	if b {
		return append(m, 1)
	}
	return append(m, 0)
}

func (m message) texts(list []string) message {
	m = m.count(len(list))
	for _, s := range list {
		m = m.text(s)
	}
	return m
}

func (m message) hashes(list []Hash) message {
	m = m.count(len(list))
	for _, h := range list {
		m = m.raw(h)
	}
	return m
}

func (m message) sign(key identity.Signer) (Endorsement, error) {
	if key == nil {
		return Endorsement{}, identity.ErrNoKey
	}
	signature, err := key.Sign(m)
	if err != nil {
		return Endorsement{}, fmt.Errorf("signing: %w", err)
	}
	return Endorsement{key.ID(), signature}, nil
}

func (m message) verify(e Endorsement) error {
	if err := identity.Verify(e.Signer, m, e.Signature); err != nil {
		return fmt.Errorf("signer %v: %w", e.Signer, err)
	}
	return nil
}

func (m message) signed(e Endorsement) identity.Signed {
	return identity.Signed{ID: e.Signer, Message: m, Signature: e.Signature}
}

// maxName bounds the name of a federation, a region or a belief.
const maxName = 128

func checkText(name, text string, low, high int) error {
	if len(text) >= low && len(text) <= high && utf8.ValidString(text) {
		return nil
	}
	return faults.Wrap(ErrInvalid, "%s of %d bytes, needs %d to %d of UTF-8", name, len(text), low, high)
}
