package fixed

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/valence-go/valence/internal/plain"
)

const places = 4

var (
	// ErrSyntax reports text that is not a decimal number.
	ErrSyntax = errors.New("not a decimal number")
	// ErrRange reports a number that a Value cannot hold.
	ErrRange = errors.New("out of range")
)

// Parse reads a decimal such as "0.67" or "-1.5". Digits after the fourth
// place are cut off: "0.67891" is 6789. Space around the number is ignored.
func Parse(text string) (Value, error) {
	digits, sign := plain.Trim(text), ""
	if digits != "" && (digits[0] == '-' || digits[0] == '+') {
		sign, digits = digits[:1], digits[1:]
	}
	whole, fraction, _ := strings.Cut(digits, ".")
	if all := whole + fraction; all == "" || strings.Trim(all, "0123456789") != "" {
		return 0, fmt.Errorf("fixed: %.40q is %w", text, ErrSyntax)
	}
	scaled, err := strconv.ParseInt(sign+whole+(fraction + "0000")[:places], 10, 64)
	if err != nil {
		return 0, fmt.Errorf("fixed: %.40q is %w", text, ErrRange)
	}
	return Value(scaled), nil
}

// FromFloat converts the shortest decimal that names f, so 0.57 is 5700 even
// though the nearest float is a little below it.
func FromFloat(f float64) (Value, error) {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return 0, fmt.Errorf("fixed: %v is %w", f, ErrRange)
	}
	return Parse(strconv.FormatFloat(f, 'f', -1, 64))
}

// String returns the shortest decimal that Parse reads back as v.
func (v Value) String() string {
	size := magnitude(int64(v))
	text := fmt.Sprintf("%d.%0*d", size/uint64(One), places, size%uint64(One))
	text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	if v < 0 {
		return "-" + text
	}
	return text
}
