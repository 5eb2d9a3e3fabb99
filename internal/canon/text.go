package canon

import (
	"encoding/binary"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// text reads a string and returns it with its quotes. It is simple if it is
// ASCII with no escapes.
func (s *scanner) text() (quoted []byte, simple bool, err error) {
	start := s.at
	s.at++
	for simple = true; ; simple = false {
		run, ascii := literalRun(s.data[s.at:])
		if !ascii {
			if !utf8.Valid(run) {
				return nil, false, s.fail("invalid UTF-8 in the string")
			}
			// An escape that is canonical stands for a character that composes
			// with nothing, so each run can be judged alone.
			if !norm.NFC.IsNormal(run) {
				s.departures++
			}
		}
		s.at += len(run)
		switch {
		case s.take('"'):
			return s.data[start:s.at], simple && ascii, nil
		case s.take('\\'):
			if err := s.escape(); err != nil {
				return nil, false, err
			}
		case s.at < len(s.data):
			return nil, false, s.fail("a control character in a string")
		default:
			return nil, false, s.expected("a closing quote")
		}
	}
}

// literalRun returns the bytes before the first quote, backslash or control
// character. It tests eight at a time.
func literalRun(data []byte) (run []byte, ascii bool) {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	var seen uint64
	rest := data
	for len(rest) >= 8 {
		word := binary.LittleEndian.Uint64(rest)
		// Flipping bit 1 puts the quote just above the control characters, so
		// one subtraction finds both.
		if (((word^(ones*2))-ones*0x21)|((word^(ones*'\\'))-ones))&^word&highs != 0 {
			break
		}
		seen |= word
		rest = rest[8:]
	}
	end := len(data) - len(rest)
	for ; end < len(data) && data[end] >= ' ' && data[end] != '"' && data[end] != '\\'; end++ {
		seen |= uint64(data[end])
	}
	return data[:end], seen&highs == 0
}

// escape reads what follows a backslash.
func (s *scanner) escape() error {
	switch c := s.peek(); {
	case strings.IndexByte(`"\bfnrt`, c) >= 0:
		s.at++
		return nil
	case s.take('/'):
		s.departures++
		return nil
	}
	unit, ok := s.codeUnit()
	if !ok {
		return s.expected("an escape")
	}
	if last := s.data[s.at-1]; unit >= ' ' || strings.ContainsRune("\b\f\n\r\t", unit) || 'A' <= last && last <= 'F' {
		s.departures++
	}
	if !utf16.IsSurrogate(unit) {
		return nil
	}
	if s.take('\\') {
		if low, ok := s.codeUnit(); ok && utf16.DecodeRune(unit, low) != utf8.RuneError {
			return nil
		}
	}
	return s.fail("a lone surrogate")
}

// codeUnit reads "u" and four hex digits.
func (s *scanner) codeUnit() (rune, bool) {
	if len(s.data)-s.at < 5 || s.data[s.at] != 'u' {
		return 0, false
	}
	unit, err := strconv.ParseUint(string(s.data[s.at+1:s.at+5]), 16, 16)
	if err != nil {
		return 0, false
	}
	s.at += 5
	return rune(unit), true
}
