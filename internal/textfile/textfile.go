// Package textfile reads text as editors save it.
package textfile

import (
	"bufio"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Reader yields the text as UTF-8 with no byte-order mark. UTF-16 and UTF-32 are
// known by their marks, and UTF-16 also by the zero byte in its first character.
// It reads the first bytes at once.
func Reader(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(4)
	var text io.Reader = buffered
	if err != nil && err != io.EOF {
		text = failed{err}
	}
	var unmarked transform.Transformer = transform.Nop
	switch {
	case string(head) == "\xff\xfe\x00\x00" || string(head) == "\x00\x00\xfe\xff":
		return transform.NewReader(text, utf32.UTF32(utf32.BigEndian, utf32.ExpectBOM).NewDecoder())
	case len(head) >= 2 && (head[0] == 0) != (head[1] == 0):
		unmarked = unicode.UTF16(head[1] == 0, unicode.IgnoreBOM).NewDecoder()
	}
	return transform.NewReader(text, unicode.BOMOverride(unmarked))
}

// failed gives an error that Peek has taken from the reader.
type failed struct{ err error }

func (f failed) Read([]byte) (int, error) { return 0, f.err }
