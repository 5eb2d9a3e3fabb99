package federation

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"math/bits"
	"slices"
	"time"

	"golang.org/x/crypto/scrypt"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/parallel"
)

// ErrWork reports a work proof that is missing, stale, too weak or for another
// founding.
var ErrWork = errors.New("no valid work proof")

const (
	workPrefix = "valence/federation/work/v1\x00"
	workLife   = 24 * time.Hour
	// workBatch is the nonces tried between two reports of progress.
	workBatch = 128
)

// Work is the scrypt proof with which an agent of low reputation may found one
// federation.
type Work struct {
	Founder    identity.ID `json:"founder"`
	Federation ID          `json:"federation"`
	// At is when the work began. The proof holds for 24 hours from then.
	At    time.Time `json:"at"`
	Nonce uint64    `json:"nonce,string"`
}

// Solve returns the work with the lowest nonce that gives the leading zero bits;
// zero bits means 20. It uses all cores. If progress is not nil, it is called
// between batches with the tries made and the mean number that a proof takes.
func (w Work) Solve(ctx context.Context, zeroBits int, progress func(tried, expected uint64)) (Work, error) {
	zeroBits = orDefaultBits(zeroBits)
	if err := w.check(zeroBits); err != nil {
		return Work{}, err
	}
	// An easy proof would waste most of a full batch.
	solved := make([]bool, min(workBatch, uint64(1)<<zeroBits))
	for first := uint64(0); ; first += uint64(len(solved)) {
		parallel.Each(len(solved), func(i int) {
			solved[i] = ctx.Err() == nil && w.zeros(first+uint64(i)) >= zeroBits
		})
		if err := ctx.Err(); err != nil {
			return Work{}, err
		}
		if progress != nil {
			progress(first+uint64(len(solved)), 1<<zeroBits)
		}
		if i := slices.Index(solved, true); i >= 0 {
			w.Nonce = first + uint64(i)
			return w, nil
		}
	}
}

// Verify checks the proof's age and its leading zero bits; zero bits means 20.
func (w Work) Verify(zeroBits int, now time.Time) error {
	zeroBits = orDefaultBits(zeroBits)
	if err := w.check(zeroBits); err != nil {
		return err
	}
	if age := now.Sub(w.At); age < 0 || age > workLife {
		return faults.Wrap(ErrWork, "it holds for 24 hours from %s, and the time is %s", stamp(w.At), stamp(now))
	}
	if zeros := w.zeros(w.Nonce); zeros < zeroBits {
		return faults.Wrap(ErrWork, "leading zero bits %d, needs %d", zeros, zeroBits)
	}
	return nil
}

func (w Work) check(zeroBits int) error {
	return faults.Join(checkAgent("founder", w.Founder), checkName("federation id", w.Federation),
		checkTime("time of the work", w.At, earliest, latest), checkBits(zeroBits))
}

func (w Work) zeros(nonce uint64) int {
	input := append([]byte(workPrefix), w.Founder[:]...)
	input = binary.BigEndian.AppendUint64(input, uint64(w.At.UnixMilli()))
	input = binary.BigEndian.AppendUint64(input, nonce)
	digest, err := scrypt.Key(append(input, w.Federation...), []byte(workPrefix), 2048, 1, 1, 32)
	if err != nil {
		return 0 // only for parameters other than these
	}
	return bits.LeadingZeros64(binary.BigEndian.Uint64(digest))
}

func orDefaultBits(zeroBits int) int { return cmp.Or(zeroBits, 20) }

func checkBits(zeroBits int) error {
	if zeroBits < 1 || zeroBits > 32 {
		return faults.Wrap(ErrInvalid, "work of %d bits is outside 1 to 32", zeroBits)
	}
	return nil
}
