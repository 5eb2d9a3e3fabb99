package vdf

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	mathrand "math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/valence-go/valence/internal/hashchain"
	"github.com/valence-go/valence/internal/parallel"
)

// ErrInvalid reports a proof that does not show the work.
var ErrInvalid = errors.New("invalid VDF proof")

// Verify checks every segment of a proof, on all cores. The caller sets the
// input and the difficulty, so a proof cannot make its own check cheap or dear.
func Verify(input []byte, difficulty int, proof Proof) error {
	if err := CheckShape(input, difficulty, proof); err != nil {
		return err
	}
	all := make([]int, Segments)
	for i := range all {
		all[i] = i
	}
	return checkSegments(proof, all)
}

// VerifySample checks only the given number of segments, chosen with bytes from
// random, or from crypto/rand if that is nil. A proof with one forged segment
// passes a sample of five half the time, so prefer [Verify].
func VerifySample(input []byte, difficulty int, proof Proof, segments int, random io.Reader) error {
	if segments < 1 || segments > Segments {
		return fmt.Errorf("vdf: a sample of %d segments, needs 1 to %d", segments, Segments)
	}
	if err := CheckShape(input, difficulty, proof); err != nil {
		return err
	}
	if random == nil {
		random = rand.Reader
	}
	var seed [32]byte
	if _, err := io.ReadFull(random, seed[:]); err != nil {
		return fmt.Errorf("vdf: choose segments: %w", err)
	}
	sample := mathrand.New(mathrand.NewChaCha8(seed)).Perm(Segments)[:segments]
	slices.Sort(sample)
	return checkSegments(proof, sample)
}

// CheckShape makes the checks that need no hashing: the input, the difficulty
// and the places of the checkpoints. It does not show that any work was done.
func CheckShape(input []byte, difficulty int, proof Proof) error {
	if err := checkDifficulty(difficulty); err != nil {
		return err
	}
	switch {
	case !bytes.Equal(proof.Input, input):
		return fmt.Errorf("%w: it is for another input", ErrInvalid)
	case proof.Difficulty != difficulty:
		return fmt.Errorf("%w: difficulty %d, needs %d", ErrInvalid, proof.Difficulty, difficulty)
	case len(proof.Checkpoints) != Segments:
		return fmt.Errorf("%w: %d checkpoints, needs %d", ErrInvalid, len(proof.Checkpoints), Segments)
	case proof.Output != proof.Checkpoints[Segments-1].Hash:
		return fmt.Errorf("%w: the output is not the last checkpoint", ErrInvalid)
	}
	for i, checkpoint := range proof.Checkpoints {
		if want := segmentEnd(difficulty, i); checkpoint.Iteration != want {
			return fmt.Errorf("%w: checkpoint %d is at iteration %d, needs %d", ErrInvalid, i+1, checkpoint.Iteration, want)
		}
	}
	return nil
}

// checkSegments recomputes segments, given in rising order, two at a time, and
// names the first that is wrong. It starts no later pair once it has found one.
func checkSegments(proof Proof, segments []int) error {
	var wrong [Segments]atomic.Bool
	parallel.Each((len(segments)+1)/2, func(i int) {
		pair := [2]int{segments[2*i], segments[min(2*i+1, len(segments)-1)]}
		for earlier := range pair[0] {
			if wrong[earlier].Load() {
				return
			}
		}
		var links [2][sha256.Size]byte
		for lane, segment := range pair {
			links[lane] = proof.start(segment)
		}
		// Segments differ in length by one step at most.
		shared := proof.Difficulty / Segments
		for lane, link := range hashchain.AdvancePair(links, shared) {
			segment := pair[lane]
			rest := segmentEnd(proof.Difficulty, segment) - segmentEnd(proof.Difficulty, segment-1) - shared
			wrong[segment].Store(hashchain.Advance(link, rest) != proof.Checkpoints[segment].Hash)
		}
	})
	for _, segment := range segments {
		if wrong[segment].Load() {
			return fmt.Errorf("%w: segment %d does not lead to its checkpoint", ErrInvalid, segment+1)
		}
	}
	return nil
}

func (p *Proof) start(segment int) Hash {
	if segment == 0 {
		return sha256.Sum256(p.Input)
	}
	return p.Checkpoints[segment-1].Hash
}
