// Package vrf is the verifiable random function ECVRF-EDWARDS25519-SHA512-TAI
// of RFC 9381, on ordinary Ed25519 keys.
//
// A key and an input have exactly one output. Only the holder of the key can
// compute it, and anyone can check it from the proof. That holds for a key made
// in bad faith too, because [Verify] always validates the key.
//
// [Prove] takes the same time whatever the secret. Its time does vary with the
// public key and the input, so the input must not be a secret.
//
// A key that proves must never sign a 32-byte message that someone else chose,
// such as a bare digest: the two could share a nonce, which reveals the key.
package vrf

import (
	"crypto/ed25519"
	"crypto/sha512"
	"crypto/subtle"
	"errors"

	"filippo.io/edwards25519"

	"github.com/valence-go/valence/internal/faults"
)

// Lengths in bytes of a proof and of an output.
const (
	ProofSize  = pointSize + challengeSize + scalarSize
	OutputSize = sha512.Size
)

var (
	// ErrKey reports a key that is malformed or of small order.
	ErrKey = errors.New("not a valid VRF key")
	// ErrProof reports a proof that is malformed, or was not made by this key for this input.
	ErrProof = errors.New("VRF proof does not verify")
)

// Prove returns the key's output for the input alpha, and the proof of it.
// The same arguments always give the same results.
func Prove(key ed25519.PrivateKey, alpha []byte) (proof, output []byte, err error) {
	if len(key) != ed25519.PrivateKeySize {
		return nil, nil, faults.Wrap(ErrKey, "private key of %d bytes, needs %d", len(key), ed25519.PrivateKeySize)
	}
	expanded := sha512.Sum512(key[:ed25519.SeedSize])
	x, _ := new(edwards25519.Scalar).SetBytesWithClamping(expanded[:scalarSize]) // fails only on length
	public := new(edwards25519.Point).ScalarBaseMult(x).Bytes()
	if subtle.ConstantTimeCompare(public, key[ed25519.SeedSize:]) != 1 {
		return nil, nil, faults.Wrap(ErrKey, "its public half does not belong to its seed")
	}
	h, err := hashToCurve(public, alpha)
	if err != nil {
		return nil, nil, err
	}
	hBytes := h.Bytes()
	k := nonce(expanded[scalarSize:], hBytes)
	gamma := new(edwards25519.Point).ScalarMult(x, h)
	encoded := encodePoints(
		gamma,
		new(edwards25519.Point).ScalarBaseMult(k),
		new(edwards25519.Point).ScalarMult(k, h),
		new(edwards25519.Point).MultByCofactor(gamma),
	)
	c := challenge(public, hBytes, encoded[0][:], encoded[1][:], encoded[2][:])
	s := new(edwards25519.Scalar).MultiplyAdd(challengeScalar(c), x, k)

	proof = make([]byte, 0, ProofSize)
	proof = append(proof, encoded[0][:]...)
	proof = append(proof, c[:]...)
	proof = append(proof, s.Bytes()...)
	return proof, outputOf(encoded[3]), nil
}

// Verify checks a proof for the input alpha and returns the output that it proves.
func Verify(key ed25519.PublicKey, alpha, proof []byte) (output []byte, err error) {
	y, ok := decodePoint(key)
	if !ok {
		return nil, faults.Wrap(ErrKey, "not the canonical encoding of a point")
	}
	if isIdentity(new(edwards25519.Point).MultByCofactor(y)) {
		return nil, faults.Wrap(ErrKey, "it has small order")
	}
	if len(proof) != ProofSize {
		return nil, faults.Wrap(ErrProof, "%d bytes, needs %d", len(proof), ProofSize)
	}
	gamma, ok := decodePoint(proof[:pointSize])
	if !ok {
		return nil, faults.Wrap(ErrProof, "its point is not canonically encoded")
	}
	claimed := [challengeSize]byte(proof[pointSize:])
	s, err := new(edwards25519.Scalar).SetCanonicalBytes(proof[pointSize+challengeSize:])
	if err != nil {
		return nil, faults.Wrap(ErrProof, "its scalar is not reduced")
	}
	h, err := hashToCurve(key, alpha)
	if err != nil {
		return nil, err
	}

	// Negate the points, not c: the two differ on a point outside the prime-order subgroup.
	c := challengeScalar(claimed)
	u := new(edwards25519.Point).VarTimeDoubleScalarBaseMult(c, y.Negate(y), s)
	v := new(edwards25519.Point).VarTimeMultiScalarMult(
		[]*edwards25519.Scalar{s, c},
		[]*edwards25519.Point{h, new(edwards25519.Point).Negate(gamma)},
	)
	encoded := encodePoints(h, u, v, new(edwards25519.Point).MultByCofactor(gamma))
	if challenge(key, encoded[0][:], proof[:pointSize], encoded[1][:], encoded[2][:]) != claimed {
		return nil, ErrProof
	}
	return outputOf(encoded[3]), nil
}
