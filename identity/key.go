package identity

import (
	standard "crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
)

// SeedSize is the length in bytes of the secret from which a key is derived.
const SeedSize = ed25519.SeedSize

// ErrNoKey reports a nil or zero Key.
var ErrNoKey = errors.New("identity: the key is empty; make one with Generate, FromSeed or Load")

// Signer signs for an id. It must be safe for concurrent use.
type Signer interface {
	// ID returns the public key.
	ID() ID
	// Sign returns the plain Ed25519 signature of the message.
	Sign(message []byte) (Signature, error)
}

// Key is a private key held in memory. Printing or logging it shows only its id.
type Key struct {
	id ID
	// A function keeps the secret out of reach of reflection, and so out of
	// the output of fmt when a Key is inside another value.
	secret func() ed25519.PrivateKey
}

// Generate returns a new random key.
func Generate() *Key {
	var seed [SeedSize]byte
	rand.Read(seed[:])
	return derive(seed[:])
}

// FromSeed returns the key that RFC 8032 derives from a 32-byte seed.
func FromSeed(seed []byte) (*Key, error) {
	if len(seed) != SeedSize {
		return nil, fmt.Errorf("identity: the seed has %d bytes, needs %d", len(seed), SeedSize)
	}
	return derive(seed), nil
}

func derive(seed []byte) *Key {
	private := ed25519.NewKeyFromSeed(seed)
	return &Key{id: ID(private[SeedSize:]), secret: func() ed25519.PrivateKey { return private }}
}

func (k *Key) empty() bool { return k == nil || k.secret == nil }

// ID returns the public key.
func (k *Key) ID() ID {
	if k == nil {
		return ID{}
	}
	return k.id
}

// Seed returns a copy of the secret. Whoever holds it is this identity.
func (k *Key) Seed() []byte {
	if k.empty() {
		return nil
	}
	return k.secret().Seed()
}

// PrivateKey returns a copy of the secret as the standard library's key type, which
// package vrf takes.
func (k *Key) PrivateKey() standard.PrivateKey {
	if k.empty() {
		return nil
	}
	return standard.PrivateKey(slices.Clone(k.secret()))
}

// Sign signs the message. It fails only for an empty key.
func (k *Key) Sign(message []byte) (Signature, error) {
	if k.empty() {
		return Signature{}, ErrNoKey
	}
	return Signature(ed25519.Sign(k.secret(), message)), nil
}

// String names the key by its id.
func (k *Key) String() string { return "key " + k.ID().String() }

// LogValue names the key by its id.
func (k *Key) LogValue() slog.Value { return slog.StringValue(k.String()) }
