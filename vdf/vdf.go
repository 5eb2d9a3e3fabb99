// Package vdf computes and checks the proof of sequential work that admits a
// key to the network: a chain of SHA-256 hashes with ten checkpoints.
//
// The chain starts at the hash of the key. Computing it cannot be spread over
// cores, but checking it can, one segment to each.
//
// The proof is a small obstacle. At [Difficulty] it takes a current processor
// less than a tenth of a second, so one core makes about a million a day.
package vdf

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"

	"github.com/valence-go/valence/internal/hashchain"
)

const (
	// Difficulty is the length of the chain in protocol v0.
	Difficulty = 1_000_000
	// Segments is the number of checkpoints in a proof.
	Segments = 10
	// MaxDifficulty is the longest chain that this package takes.
	MaxDifficulty = math.MaxInt32

	// stride is how many hashes pass between looks at the context.
	stride = 1 << 15
)

// ErrDifficulty reports a difficulty below [Segments] or above [MaxDifficulty].
var ErrDifficulty = errors.New("vdf: difficulty out of range")

// Compute makes the proof for an input, which for a node is its raw public key.
// It stops early if the context ends.
func Compute(ctx context.Context, input []byte, difficulty int) (Proof, error) {
	return ComputeWithProgress(ctx, input, difficulty, nil)
}

// ComputeWithProgress is [Compute], and calls progress, if it is not nil, with
// the hashes done so far. The last call has done equal to total.
func ComputeWithProgress(ctx context.Context, input []byte, difficulty int, progress func(done, total int)) (Proof, error) {
	if err := checkDifficulty(difficulty); err != nil {
		return Proof{}, err
	}
	proof := Proof{Input: append(Input{}, input...), Difficulty: difficulty}
	link, done := sha256.Sum256(input), 0
	for segment := range Segments {
		end := segmentEnd(difficulty, segment)
		for done < end {
			if err := ctx.Err(); err != nil {
				return Proof{}, fmt.Errorf("vdf: stopped after %d of %d hashes: %w", done, difficulty, err)
			}
			steps := min(stride, end-done)
			link = hashchain.Advance(link, steps)
			done += steps
			if progress != nil {
				progress(done, difficulty)
			}
		}
		proof.Checkpoints = append(proof.Checkpoints, Checkpoint{Iteration: end, Hash: link})
	}
	proof.Output = link
	return proof, nil
}

// segmentEnd returns the iteration of a segment's checkpoint. Segment -1 ends at 0.
func segmentEnd(difficulty, segment int) int {
	return int(int64(difficulty) * int64(segment+1) / Segments)
}

func checkDifficulty(difficulty int) error {
	if difficulty < Segments || difficulty > MaxDifficulty {
		return fmt.Errorf("%w: %d, needs %d to %d", ErrDifficulty, difficulty, Segments, MaxDifficulty)
	}
	return nil
}
