package validators

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/vrf"
)

// ErrTicket reports a ticket that its candidate did not draw from the seed.
var ErrTicket = errors.New("bad ticket")

// NextSeed returns the seed that follows the previous epoch's, given the first
// HARD root after registration closed.
func NextSeed(previous, root Hash) Hash {
	return sha256.Sum256(slices.Concat(previous[:], root[:], []byte("valence/validators/epoch-seed/v1")))
}

// Ticket is a candidate's lot in one draw. A key has one value for each seed.
type Ticket struct {
	Candidate identity.ID `json:"candidate"`
	Value     Hash        `json:"value"`
	Proof     []byte      `json:"proof"`
}

// NewTicket draws the key's ticket for a seed.
func NewTicket(key *identity.Key, seed Hash) (Ticket, error) {
	if key == nil || key.ID().IsZero() {
		return Ticket{}, identity.ErrNoKey
	}
	input := ticketInput(seed, key.ID())
	proof, output, err := vrf.Prove(key.PrivateKey(), input[:])
	if err != nil {
		return Ticket{}, err
	}
	return Ticket{Candidate: key.ID(), Value: Hash(output), Proof: proof}, nil
}

// Verify checks that the ticket is its candidate's for the seed.
func (t Ticket) Verify(seed Hash) error {
	input := ticketInput(seed, t.Candidate)
	output, err := vrf.Verify(t.Candidate[:], input[:], t.Proof)
	if err != nil {
		return fmt.Errorf("%w of %v: %w", ErrTicket, t.Candidate, err)
	}
	if Hash(output) != t.Value {
		return faults.Wrap(ErrTicket, "the proof of %v is for another value", t.Candidate)
	}
	return nil
}

func ticketInput(seed Hash, id identity.ID) Hash {
	return sha256.Sum256(append(seed[:], id[:]...))
}

func byTicket(a, b Ticket) int { return a.Candidate.Compare(b.Candidate) }

func cloneTickets(list []Ticket) []Ticket {
	list = slices.Clone(list)
	for i := range list {
		list[i].Proof = slices.Clone(list[i].Proof)
	}
	return list
}

// waitBits is the number of binary places in a wait.
const waitBits = 56

// wait returns −log2(1−t) for the ticket t as a fraction of 2^256. It never
// falls as t rises. The base of the logarithm does not affect the order.
func wait(ticket Hash) uint64 {
	x := max(1, ^binary.BigEndian.Uint64(ticket[:]))
	zeros := bits.LeadingZeros64(x)
	x <<= zeros // now from 1 to 2, with 63 binary places
	var fraction uint64
	for range waitBits {
		// Squaring doubles the logarithm, which brings its next bit before the point.
		hi, lo := bits.Mul64(x, x)
		bit := hi >> 63
		fraction = fraction<<1 | bit
		x = hi<<(1-bit) | lo>>63&(1-bit)
	}
	return uint64(zeros+1)<<waitBits - fraction
}
