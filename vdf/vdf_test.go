package vdf_test

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/internal/property"
	"github.com/valence-go/valence/internal/vectors"
	"github.com/valence-go/valence/vdf"
)

func Example() {
	proof, _ := vdf.Compute(context.Background(), []byte("a public key"), vdf.Difficulty)
	fmt.Println(vdf.Verify([]byte("a public key"), vdf.Difficulty, proof))
	fmt.Println(vdf.Verify([]byte("another key"), vdf.Difficulty, proof))
	// Output:
	// <nil>
	// invalid VDF proof: it is for another input
}

var input = []byte("input")

func compute(t require.TestingT, input []byte, difficulty int) vdf.Proof {
	proof, err := vdf.Compute(context.Background(), input, difficulty)
	require.NoError(t, err)
	return proof
}

func TestVector(t *testing.T) {
	v := vectors.V0[struct {
		Input      vdf.Input
		Difficulty int
		Chain      []vdf.Hash `json:"chain_from_h0"`
	}](t, "vdf")
	var checkpoints []string
	for i, link := range v.Chain[1:] {
		checkpoints = append(checkpoints, fmt.Sprintf(`{"iteration":%d,"hash":"%s"}`, i+1, link))
	}
	want := fmt.Sprintf(`{"output":"%s","input_data":"%x","difficulty":10,"checkpoints":[%s]}`, v.Chain[10], []byte(v.Input), strings.Join(checkpoints, ","))
	got, err := json.Marshal(compute(t, v.Input, v.Difficulty))
	require.NoError(t, err)
	assert.JSONEq(t, want, string(got))

	var read vdf.Proof
	require.NoError(t, json.Unmarshal([]byte(want), &read))
	require.NoError(t, vdf.Verify(v.Input, v.Difficulty, read))
}

func TestAProofIsThePlainChainAndAnyChangeIsCaught(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		input, difficulty := rapid.SliceOf(rapid.Byte()).Draw(t, "input"), rapid.IntRange(10, 500).Draw(t, "difficulty")
		proof, link := compute(t, input, difficulty), sha256.Sum256(input)
		for range difficulty {
			link = sha256.Sum256(link[:])
		}
		require.EqualValues(t, link, proof.Output)
		require.NoError(t, vdf.Verify(input, difficulty, proof))

		i := rapid.IntRange(0, 9).Draw(t, "checkpoint")
		rapid.SampledFrom([]func(){
			func() { proof.Checkpoints[i].Hash[i]++; proof.Output = proof.Checkpoints[9].Hash },
			func() { proof.Checkpoints[i].Iteration++ },
			func() { proof.Checkpoints = proof.Checkpoints[:i] },
			func() { proof.Output[i]++ },
			func() { proof.Input = append(proof.Input, 0) },
			func() { proof = compute(t, input, difficulty+1) },
		}).Draw(t, "change")()
		require.ErrorIs(t, vdf.Verify(input, difficulty, proof), vdf.ErrInvalid)
	})
}

func TestASampleOfFiveMissesOneForgedSegmentHalfTheTime(t *testing.T) {
	proof, random, caught := compute(t, input, 100), rand.NewChaCha8([32]byte{}), 0
	require.NoError(t, vdf.VerifySample(input, 100, proof, 5, nil))
	proof.Output[0]++
	proof.Checkpoints[9].Hash = proof.Output
	for range 1000 {
		if vdf.VerifySample(input, 100, proof, 5, random) != nil {
			caught++
		}
	}
	assert.InDelta(t, 500, caught, 60)
	require.ErrorContains(t, vdf.Verify(input, 100, proof), "segment 10")
	require.ErrorContains(t, vdf.VerifySample(input, 100, proof, 0, nil), "needs 1 to 10")
}

func TestProgressAndCancellation(t *testing.T) {
	var seen []int
	_, err := vdf.ComputeWithProgress(t.Context(), input, 500_000, func(done, _ int) { seen = append(seen, done) })
	require.NoError(t, err)
	assert.True(t, slices.IsSorted(seen))
	assert.Equal(t, 500_000, seen[len(seen)-1])

	ctx, cancel := context.WithCancel(t.Context())
	_, err = vdf.ComputeWithProgress(ctx, input, vdf.MaxDifficulty, func(int, int) { cancel() })
	require.ErrorIs(t, err, context.Canceled)
	for _, difficulty := range []int{-1, 0, 9} {
		_, err = vdf.Compute(t.Context(), input, difficulty)
		require.ErrorIs(t, err, vdf.ErrDifficulty)
		require.ErrorIs(t, vdf.Verify(input, difficulty, vdf.Proof{}), vdf.ErrDifficulty)
	}
}
