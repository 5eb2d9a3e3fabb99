// Package fixed is the arithmetic of scores and thresholds: integers scaled by
// 10,000. Every machine gets the same result from the same inputs, which
// floating point does not promise.
//
// Each operation truncates toward zero. A result beyond the range of an int64
// saturates at the nearer end.
package fixed

import (
	"math"
	"math/bits"
)

// Value is a number in ten-thousandths: 6700 is 0.67.
// Add, subtract and compare values with the usual operators.
type Value int64

// One is the value 1.0.
const One Value = 10_000

// Ratio returns num/den, or 0 if den is 0.
func Ratio(num, den int64) Value { return Value(mulDiv(num, int64(One), den)) }

// Mul returns v × w.
func (v Value) Mul(w Value) Value { return Value(mulDiv(int64(v), int64(w), int64(One))) }

// Div returns v / w, or 0 if w is 0.
func (v Value) Div(w Value) Value { return Ratio(int64(v), int64(w)) }

// Float64 returns the nearest float, for plots and reports.
func (v Value) Float64() float64 { return float64(v) / float64(One) }

// AtLeast reports whether num/den reaches the threshold, with no rounding:
// two of three is below 0.67. It is false if den is 0.
func AtLeast(num, den int64, threshold Value) bool {
	if den == 0 {
		return false
	}
	order := compareProducts(num, int64(One), int64(threshold), den)
	return order == 0 || (order > 0) == (den > 0)
}

// mulDiv returns a × b / c through a 128-bit product.
func mulDiv(a, b, c int64) int64 {
	if c == 0 {
		return 0
	}
	negative := (a < 0) != (b < 0) != (c < 0)
	quotient := uint64(math.MaxUint64)
	if hi, lo := bits.Mul64(magnitude(a), magnitude(b)); hi < magnitude(c) {
		quotient, _ = bits.Div64(hi, lo, magnitude(c))
	}
	switch {
	case quotient > math.MaxInt64 && negative:
		return math.MinInt64
	case quotient > math.MaxInt64:
		return math.MaxInt64
	case negative:
		return -int64(quotient)
	}
	return int64(quotient)
}

// compareProducts returns the sign of a×b − c×d.
func compareProducts(a, b, c, d int64) int {
	leftHi, leftLo := signedProduct(a, b)
	rightHi, rightLo := signedProduct(c, d)
	switch {
	case leftHi == rightHi && leftLo == rightLo:
		return 0
	case leftHi < rightHi, leftHi == rightHi && leftLo < rightLo:
		return -1
	}
	return 1
}

// signedProduct returns a × b as a 128-bit two's complement number.
func signedProduct(a, b int64) (hi int64, lo uint64) {
	upper, lo := bits.Mul64(uint64(a), uint64(b))
	return int64(upper) - (a>>63)&b - (b>>63)&a, lo
}

func magnitude(n int64) uint64 {
	if n < 0 {
		return -uint64(n)
	}
	return uint64(n)
}
