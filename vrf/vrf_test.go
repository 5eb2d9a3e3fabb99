package vrf

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha512"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
	"time"

	"filippo.io/edwards25519"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/internal/vectors"
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(text)
	require.NoError(t, err)
	return b
}

func sample(t testing.TB) (public ed25519.PublicKey, alpha, proof []byte) {
	t.Helper()
	key := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{7}, ed25519.SeedSize))
	alpha = []byte("input")
	proof, _, err := Prove(key, alpha)
	require.NoError(t, err)
	return ed25519.PublicKey(key[ed25519.SeedSize:]), alpha, proof
}

func TestRFC9381Vectors(t *testing.T) {
	file := vectors.Read[struct {
		Vectors []struct{ SK, PK, Alpha, Pi, Beta string }
	}](t, "rfc9381_tai.json")
	require.Len(t, file.Vectors, 3)
	for _, v := range file.Vectors {
		proof, output, err := Prove(ed25519.NewKeyFromSeed(unhex(t, v.SK)), unhex(t, v.Alpha))
		require.NoError(t, err)
		require.Equal(t, v.Pi, hex.EncodeToString(proof))
		require.Equal(t, v.Beta, hex.EncodeToString(output))

		output, err = Verify(unhex(t, v.PK), unhex(t, v.Alpha), unhex(t, v.Pi))
		require.NoError(t, err)
		require.Equal(t, v.Beta, hex.EncodeToString(output))
	}
}

func TestProofsVerifyAndAnyFlippedBitFails(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		key := ed25519.NewKeyFromSeed(rapid.SliceOfN(rapid.Byte(), 32, 32).Draw(t, "seed"))
		public := ed25519.PublicKey(key[ed25519.SeedSize:])
		alpha := rapid.SliceOf(rapid.Byte()).Draw(t, "alpha")
		proof, output, err := Prove(key, alpha)
		require.NoError(t, err)
		checked, err := Verify(public, alpha, proof)
		require.NoError(t, err)
		require.Equal(t, output, checked)

		_, err = Verify(public, append(alpha, 0), proof)
		require.ErrorIs(t, err, ErrProof)
		bit := rapid.IntRange(0, 8*ProofSize-1).Draw(t, "bit")
		proof[bit/8] ^= 1 << (bit % 8)
		_, err = Verify(public, alpha, proof)
		require.ErrorIs(t, err, ErrProof)
	})
}

func TestBadPublicKeys(t *testing.T) {
	_, alpha, proof := sample(t)
	for name, key := range map[string]string{
		"empty":         "",
		"short":         strings.Repeat("11", 31),
		"off the curve": "02" + strings.Repeat("00", 31),
		"identity":      "01" + strings.Repeat("00", 31),
		"order 2":       "ec" + strings.Repeat("ff", 30) + "7f",
		"order 4":       strings.Repeat("00", 32),
		"order 8":       "26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05",
		"unreduced y":   "f0" + strings.Repeat("ff", 30) + "7f",
	} {
		_, err := Verify(unhex(t, key), alpha, proof)
		require.ErrorIs(t, err, ErrKey, name)
	}
}

func TestBadPrivateKeys(t *testing.T) {
	for _, size := range []int{0, 32, 64, 65} {
		_, _, err := Prove(make([]byte, size), nil)
		require.ErrorIs(t, err, ErrKey, size)
	}
}

func TestMalformedProofs(t *testing.T) {
	public, alpha, proof := sample(t)
	order := unhex(t, "edd3f55c1a631258d69cf7a2def9de14"+strings.Repeat("00", 15)+"10")
	unreduced, carry := slices.Clone(proof), 0
	for i, b := range order {
		carry += int(unreduced[48+i]) + int(b)
		unreduced[48+i], carry = byte(carry), carry>>8
	}
	for reason, bad := range map[string][]byte{
		"79 bytes":    proof[:79],
		"81 bytes":    append(slices.Clone(proof), 0),
		"not reduced": unreduced,
		"canonically": slices.Concat(unhex(t, "01"+strings.Repeat("00", 30)+"80"), proof[32:]),
	} {
		_, err := Verify(public, alpha, bad)
		require.ErrorIs(t, err, ErrProof)
		require.ErrorContains(t, err, reason)
	}
}

// The RFC accepts a gamma with a small-order part if the challenge cancels it.
// The prover gains a second proof that way, but no second output.
func TestTorsionGivesNoSecondOutput(t *testing.T) {
	public, alpha, proof := sample(t)
	want, err := Verify(public, alpha, proof)
	require.NoError(t, err)

	expanded := sha512.Sum512(bytes.Repeat([]byte{7}, ed25519.SeedSize))
	x, err := new(edwards25519.Scalar).SetBytesWithClamping(expanded[:32])
	require.NoError(t, err)
	h, err := hashToCurve(public, alpha)
	require.NoError(t, err)
	order2, _ := decodePoint(unhex(t, "ec"+strings.Repeat("ff", 30)+"7f"))
	gamma, _ := decodePoint(proof[:32])
	gamma.Add(gamma, order2)
	for try := range byte(16) {
		k := nonce([]byte{try}, nil)
		c := challenge(public, h.Bytes(), gamma.Bytes(),
			new(edwards25519.Point).ScalarBaseMult(k).Bytes(), new(edwards25519.Point).ScalarMult(k, h).Bytes())
		s := new(edwards25519.Scalar).MultiplyAdd(challengeScalar(c), x, k)
		output, err := Verify(public, alpha, slices.Concat(gamma.Bytes(), c[:], s.Bytes()))
		if c[0]%2 == 1 {
			require.ErrorIs(t, err, ErrProof)
			continue
		}
		require.NoError(t, err)
		require.Equal(t, want, output)
	}
}

func FuzzVerify(f *testing.F) {
	public, alpha, proof := sample(f)
	f.Add([]byte(public), alpha, proof)
	f.Fuzz(func(t *testing.T, key, alpha, proof []byte) {
		output, err := Verify(key, alpha, proof)
		require.Equal(t, err == nil, len(output) == OutputSize)
	})
}

// BenchmarkVerify alternates the two checks, so that both see the same load.
func BenchmarkVerify(b *testing.B) {
	key := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{7}, ed25519.SeedSize))
	public := ed25519.PublicKey(key[ed25519.SeedSize:])
	var alphas, proofs, signatures [64][]byte
	for i := range alphas {
		alphas[i] = bytes.Repeat([]byte{byte(i)}, 32)
		signatures[i] = ed25519.Sign(key, alphas[i])
		var err error
		proofs[i], _, err = Prove(key, alphas[i])
		require.NoError(b, err)
	}
	var ours, baseline time.Duration
	for i := 0; b.Loop(); i = (i + 1) % len(alphas) {
		start := time.Now()
		_, err := Verify(public, alphas[i], proofs[i])
		middle := time.Now()
		ok := ed25519.Verify(public, alphas[i], signatures[i])
		ours, baseline = ours+middle.Sub(start), baseline+time.Since(middle)
		if err != nil || !ok {
			b.Fatal(err, ok)
		}
	}
	b.ReportMetric(float64(ours.Nanoseconds())/float64(b.N), "ns/op")
	b.ReportMetric(float64(ours)/float64(baseline), "x-ed25519")
}
