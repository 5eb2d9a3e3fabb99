// Package hashchain iterates SHA-256 over its own output.
//
// On amd64 with the SHA extensions it does so in assembly, which keeps the chain
// in registers. Elsewhere, and under the purego tag, it uses crypto/sha256.
package hashchain

import "crypto/sha256"

type link = [sha256.Size]byte

// Advance returns the link that comes the given number of hashes later.
func Advance(from link, steps int) link { return advance(from, steps) }

// AdvancePair advances two chains. One chain leaves the processor waiting on each
// round, so the second costs little more.
func AdvancePair(from [2]link, steps int) [2]link { return advancePair(from, steps) }

func plain(l link, steps int) link {
	for range steps {
		l = sha256.Sum256(l[:])
	}
	return l
}

func plainPair(pair [2]link, steps int) [2]link {
	return [2]link{plain(pair[0], steps), plain(pair[1], steps)}
}
