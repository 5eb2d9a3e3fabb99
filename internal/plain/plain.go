// Package plain makes a stranger's text safe to keep and to show.
package plain

import (
	"errors"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Trim removes the space and invisible marks around text that a person pasted.
func Trim(text string) string { return strings.TrimFunc(text, IsBlank) }

// IsBlank reports whether r is a space or an invisible mark.
func IsBlank(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }

// CheckPasted names what keeps trimmed text from being a single value, whatever its kind.
func CheckPasted(text string) error {
	switch {
	case strings.Contains(text, "\x00"):
		return errors.New("holds zero bytes, as UTF-16 does; save it as UTF-8")
	case strings.ContainsAny(text, "\r\n"):
		return errors.New("holds a line break; give one at a time")
	}
	return nil
}

// Clip returns at most limit bytes of text, ending on a whole character. The
// result does not keep a longer text alive.
func Clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for limit > 0 && !utf8.RuneStart(text[limit]) {
		limit--
	}
	return strings.Clone(text[:limit])
}

// Line escapes whatever in text could move a terminal's cursor or start a new
// line.
func Line(text string) string {
	var line strings.Builder
	for _, r := range strings.ToValidUTF8(text, "\uFFFD") {
		if strconv.IsPrint(r) {
			line.WriteRune(r)
		} else {
			line.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return line.String()
}
