// Package hashchain iterates SHA-256 over its own output.
package hashchain

import "crypto/sha256"

// Advance returns the link that comes the given number of hashes later.
func Advance(link [sha256.Size]byte, steps int) [sha256.Size]byte {
	for range steps {
		link = sha256.Sum256(link[:])
	}
	return link
}
