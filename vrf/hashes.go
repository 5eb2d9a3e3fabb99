package vrf

import (
	"crypto/sha512"
	"slices"

	"filippo.io/edwards25519"

	"github.com/valence-go/valence/internal/faults"
)

const (
	challengeSize = 16
	scalarSize    = 32
)

// The bytes that keep the suite's hashes apart.
const (
	suite        = 0x03
	forCurve     = 0x01
	forChallenge = 0x02
	forOutput    = 0x03
	trailer      = 0x00
)

// hashToCurve maps a key and an input to the prime-order subgroup (RFC 9381, 5.4.1.1).
func hashToCurve(public, alpha []byte) (*edwards25519.Point, error) {
	input := slices.Concat([]byte{suite, forCurve}, public, alpha, []byte{0, trailer})
	for counter := range 256 {
		input[len(input)-2] = byte(counter)
		digest := sha512.Sum512(input)
		if p, ok := decodePoint(digest[:pointSize]); ok && !isIdentity(p.MultByCofactor(p)) {
			return p, nil
		}
	}
	// Each try succeeds half the time, so nobody can find an input that ends here.
	return nil, faults.Wrap(ErrProof, "the input maps to no point")
}

// nonce derives the prover's one-time scalar (RFC 9381, 5.4.2.2).
func nonce(prefix, h []byte) *edwards25519.Scalar {
	digest := sha512.Sum512(slices.Concat(prefix, h))
	k, _ := new(edwards25519.Scalar).SetUniformBytes(digest[:]) // fails only on length
	return k
}

// challenge binds the five points of a proof (RFC 9381, 5.4.3).
func challenge(y, h, gamma, u, v []byte) [challengeSize]byte {
	digest := sha512.Sum512(slices.Concat([]byte{suite, forChallenge}, y, h, gamma, u, v, []byte{trailer}))
	return [challengeSize]byte(digest[:])
}

func challengeScalar(c [challengeSize]byte) *edwards25519.Scalar {
	var wide [scalarSize]byte
	copy(wide[:], c[:])
	s, _ := new(edwards25519.Scalar).SetCanonicalBytes(wide[:]) // 128 bits are below the group order
	return s
}

// outputOf hashes gamma, once cleared of its cofactor (RFC 9381, 5.2).
func outputOf(cleared [pointSize]byte) []byte {
	digest := sha512.Sum512(slices.Concat([]byte{suite, forOutput}, cleared[:], []byte{trailer}))
	return digest[:]
}
