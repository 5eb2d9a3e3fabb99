package canon

import (
	"strconv"
	"strings"

	"github.com/gowebpki/jcs"

	"github.com/valence-go/valence/internal/faults"
)

var maxIntegerText = strconv.FormatInt(MaxInteger, 10)

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// digits reads one or more digits.
func (s *scanner) digits() bool {
	start := s.at
	for isDigit(s.peek()) {
		s.at++
	}
	return s.at > start
}

func (s *scanner) number() error {
	start := s.at
	s.take('-')
	valid := s.take('0') || s.digits()
	wholeEnd := s.at
	if valid && s.take('.') {
		valid = s.digits()
	}
	if valid && (s.take('e') || s.take('E')) {
		_ = s.take('+') || s.take('-')
		valid = s.digits()
	}
	if !valid {
		return s.expected("a digit")
	}
	written := s.data[start:s.at]
	if s.at > wholeEnd || string(written) == "-0" {
		return s.float(string(written))
	}
	if len(written) < len(maxIntegerText) {
		return nil
	}
	return checkInteger(string(written))
}

// float judges a number by the form in which ECMAScript prints its value.
func (s *scanner) float(written string) error {
	var canonical string
	value, err := strconv.ParseFloat(written, 64)
	if err == nil {
		canonical, err = jcs.NumberToJSON(value)
	}
	if err != nil {
		return faults.Wrap(ErrMalformed, "the number %.40s is too large", written)
	}
	if canonical != written {
		s.departures++
	}
	if strings.ContainsAny(canonical, ".e") {
		s.info.Fraction = true
		return nil
	}
	return checkInteger(canonical)
}

func checkInteger(text string) error {
	digits := strings.TrimPrefix(text, "-")
	if len(digits) > len(maxIntegerText) || len(digits) == len(maxIntegerText) && digits > maxIntegerText {
		return faults.Wrap(ErrMalformed, "the integer %.40s is beyond ±%s", text, maxIntegerText)
	}
	return nil
}
