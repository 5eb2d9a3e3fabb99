//go:build !purego

package hashchain

import (
	"encoding/binary"
	"math"
	"math/big"

	"github.com/klauspost/cpuid/v2"
)

// stride bounds one call into assembly, which the scheduler cannot interrupt.
const stride = 2048

var accelerated = cpuid.CPU.Supports(cpuid.SHA, cpuid.SSSE3)

// words is a link as SHA-256 reads it.
type words [8]uint32

// constants is laid out as the assembly expects.
type constants struct {
	rounds [64]uint32
	// initial is the first state, in the order of the SHA instructions: F E B A H G D C.
	initial words
	// padding is the second half of the block of a 32-byte message.
	padding words
}

// table follows FIPS 180-4, whose constants are the first 32 bits of the fractions
// of the square and cube roots of the first primes.
var table = func() *constants {
	c := &constants{padding: words{0: 1 << 31, 7: 256}}
	fraction := func(root float64) uint32 { return uint32((root - math.Floor(root)) * (1 << 32)) }
	places := [8]int{3, 2, 7, 6, 1, 0, 5, 4}
	for i, n := 0, int64(2); i < len(c.rounds); n++ {
		if !big.NewInt(n).ProbablyPrime(0) {
			continue
		}
		if c.rounds[i] = fraction(math.Cbrt(float64(n))); i < len(places) {
			c.initial[places[i]] = fraction(math.Sqrt(float64(n)))
		}
		i++
	}
	return c
}()

//go:noescape
func hashOne(c *constants, chain *words, steps int)

//go:noescape
func hashTwo(c *constants, first, second *words, steps int)

func toWords(l link) (w words) {
	for i := range w {
		w[i] = binary.BigEndian.Uint32(l[4*i:])
	}
	return w
}

func (w *words) link() (l link) {
	for i, word := range w {
		binary.BigEndian.PutUint32(l[4*i:], word)
	}
	return l
}

func advance(l link, steps int) link {
	if !accelerated {
		return plain(l, steps)
	}
	w := toWords(l)
	for ; steps > 0; steps -= stride {
		hashOne(table, &w, min(steps, stride))
	}
	return w.link()
}

func advancePair(pair [2]link, steps int) [2]link {
	if !accelerated {
		return plainPair(pair, steps)
	}
	first, second := toWords(pair[0]), toWords(pair[1])
	for ; steps > 0; steps -= stride {
		hashTwo(table, &first, &second, min(steps, stride))
	}
	return [2]link{first.link(), second.link()}
}
