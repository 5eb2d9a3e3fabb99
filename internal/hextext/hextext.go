// Package hextext reads fixed-size values written in hexadecimal.
package hextext

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/valence-go/valence/internal/plain"
)

// Decode fills dst from the wire form, which is lower case only: otherwise one
// value would have many spellings.
func Decode(dst, text []byte) error {
	if len(text) != 2*len(dst) {
		return cmp.Or(plain.CheckPasted(string(text)), fmt.Errorf("has %d characters, needs %d hex digits", len(text), 2*len(dst)))
	}
	for i := range dst {
		hi, lo := nibbles[text[2*i]], nibbles[text[2*i+1]]
		if hi|lo > 0xf {
			return fmt.Errorf("has %q at character %d, needs lower-case hex", text[2*i:2*i+2], 2*i+1)
		}
		dst[i] = hi<<4 | lo
	}
	return nil
}

// Tidy returns what a person typed or pasted, in lower case, without the space
// and invisible marks around it.
func Tidy(text string) string { return strings.ToLower(plain.Trim(text)) }

var nibbles = func() (table [256]byte) {
	for i := range table {
		table[i] = byte(strings.IndexByte("0123456789abcdef", byte(i)))
	}
	return table
}()
