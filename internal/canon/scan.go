package canon

import (
	"bytes"
	"slices"
	"unicode/utf16"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/valence-go/valence/internal/faults"
)

// Info is what a scan finds.
type Info struct {
	// Values counts scalars, arrays and objects. Keys are not values.
	Values int
	// Depth is the deepest nesting of arrays and objects.
	Depth int
	// Canonical is whether the text is in canonical form.
	Canonical bool
	// Fraction is whether the canonical form has a number with a point or an exponent.
	Fraction bool
}

// Member is one field of an object, as it is written.
type Member struct {
	// Key keeps its quotes and escapes.
	Key, Value []byte
	// Canonical is whether Value is in canonical form.
	Canonical bool
}

// Scan checks syntax, encoding and limits. Duplicate keys that are not side by
// side show only as a text that is not canonical; [Form] refuses them.
func Scan(data []byte) (Info, error) {
	s := scanner{data: data}
	err := s.document()
	return s.info, err
}

// Members scans an object, fills members with its first fields, and returns how
// many fields it has in all.
func Members(data []byte, members []Member) (int, error) {
	s := scanner{data: data, members: members}
	if err := s.document(); err != nil {
		return 0, err
	}
	if bytes.TrimSpace(data)[0] != '{' {
		return 0, faults.Wrap(ErrMalformed, "it is not a JSON object")
	}
	return s.fields, nil
}

type scanner struct {
	data []byte
	at   int
	info Info
	// departures counts the places that canonical form would write otherwise.
	departures int
	members    []Member
	fields     int
}

func (s *scanner) document() error {
	if err := CheckSize(len(s.data)); err != nil {
		return err
	}
	s.space()
	if err := s.value(0); err != nil {
		return err
	}
	if s.space(); s.at < len(s.data) {
		return s.fail("trailing data")
	}
	s.info.Canonical = s.departures == 0
	return nil
}

func (s *scanner) fail(what string) error {
	return faults.Wrap(ErrMalformed, "%s at byte %d", what, s.at)
}

func (s *scanner) expected(what string) error {
	if s.at >= len(s.data) {
		return s.fail("the input ends where " + what + " should be,")
	}
	return s.fail("expected " + what)
}

// peek returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	if s.at < len(s.data) {
		return s.data[s.at]
	}
	return 0
}

func (s *scanner) take(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.at++
	return true
}

func (s *scanner) space() {
	for c := s.peek(); c == ' ' || c == '\n' || c == '\r' || c == '\t'; c = s.peek() {
		s.at++
		s.departures++
	}
}

func (s *scanner) value(depth int) error {
	if s.info.Values++; s.info.Values > MaxValues {
		return faults.Wrap(ErrTooLarge, "more than %d values", MaxValues)
	}
	switch c := s.peek(); {
	case c == '"':
		_, _, err := s.text()
		return err
	case c == '-' || isDigit(c):
		return s.number()
	case c == '{' || c == '[':
		if s.info.Depth = max(s.info.Depth, depth+1); s.info.Depth > MaxDepth {
			return faults.Wrap(ErrTooLarge, "nested more than %d deep", MaxDepth)
		}
		s.at++
		if c == '{' {
			return s.object(depth + 1)
		}
		return s.array(depth + 1)
	}
	for _, word := range [...]string{"true", "false", "null"} {
		if bytes.HasPrefix(s.data[s.at:], []byte(word)) {
			s.at += len(word)
			return nil
		}
	}
	return s.expected("a JSON value")
}

// more steps to the next item of an array or object, or past its end.
func (s *scanner) more(first bool, end byte) (bool, error) {
	if s.space(); s.take(end) {
		return false, nil
	}
	if !first && !s.take(',') {
		return false, s.expected("',' or '" + string(end) + "'")
	}
	s.space()
	return true, nil
}

func (s *scanner) array(depth int) error {
	for first := true; ; first = false {
		if more, err := s.more(first, ']'); !more {
			return err
		}
		if err := s.value(depth); err != nil {
			return err
		}
	}
}

func (s *scanner) object(depth int) error {
	var previous []byte
	var previousSimple bool
	for {
		if more, err := s.more(previous == nil, '}'); !more {
			return err
		}
		if s.peek() != '"' {
			return s.expected("a key")
		}
		key, simple, err := s.text()
		if err != nil {
			return err
		}
		if previous != nil {
			switch compareKeys(previous, key, previousSimple && simple) {
			case 0:
				return faults.Wrap(ErrMalformed, "duplicate key %.40q", key[1:len(key)-1])
			case 1:
				s.departures++
			}
		}
		previous, previousSimple = key, simple
		if err := s.field(key, depth); err != nil {
			return err
		}
	}
}

// field reads what follows a key.
func (s *scanner) field(key []byte, depth int) error {
	if s.space(); !s.take(':') {
		return s.expected("':'")
	}
	s.space()
	start, departures := s.at, s.departures
	if err := s.value(depth); err != nil {
		return err
	}
	if depth == 1 {
		if s.fields < len(s.members) {
			s.members[s.fields] = Member{key, s.data[start:s.at], s.departures == departures}
		}
		s.fields++
	}
	return nil
}

// compareKeys orders two quoted keys by their UTF-16 code units.
func compareKeys(a, b []byte, simple bool) int {
	if simple {
		return bytes.Compare(a[1:len(a)-1], b[1:len(b)-1])
	}
	return slices.Compare(codeUnits(a), codeUnits(b))
}

func codeUnits(quoted []byte) []uint16 {
	text, _ := jsontext.AppendUnquote(nil, string(quoted)) // the scan has found it valid
	return utf16.Encode(bytes.Runes(text))
}
