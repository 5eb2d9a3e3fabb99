package textfile_test

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/valence-go/valence/internal/textfile"
)

func FuzzReader(f *testing.F) {
	f.Add("")
	f.Add("\"name\": \"Zoë 😀\"\r\n}")
	f.Fuzz(func(t *testing.T, rest string) {
		_, err := io.ReadAll(textfile.Reader(strings.NewReader(rest)))
		require.NoError(t, err)
		if !utf8.ValidString(rest) || strings.Contains(rest, "\x00") {
			return
		}
		for _, saved := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM,
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
			unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
			utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
		} {
			file, err := saved.NewEncoder().Bytes([]byte("{" + rest))
			require.NoError(t, err)
			text, err := io.ReadAll(textfile.Reader(iotest.OneByteReader(bytes.NewReader(file))))
			require.NoError(t, err)
			require.Equal(t, "{"+rest, string(text), saved)
		}
	})
}

func TestAnEarlyReadErrorIsNotLost(t *testing.T) {
	_, err := io.ReadAll(textfile.Reader(iotest.TimeoutReader(iotest.OneByteReader(strings.NewReader("some text")))))
	require.ErrorIs(t, err, iotest.ErrTimeout)
}
