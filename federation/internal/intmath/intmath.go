// Package intmath has the logarithm, root and rounding that scores need, in
// integers alone.
package intmath

import (
	"math/big"
	"math/bits"
	"sort"

	"github.com/valence-go/valence/fixed"
)

// LogRatio returns log(x)/log(base). Both must be from 1 to 2^31.
func LogRatio(x, base uint64) fixed.Value { return fixed.Ratio(log2(x), log2(base)) }

// log2 returns the binary logarithm with 32 bits after the point. Squaring a
// number doubles its logarithm, which brings up one bit at a time.
func log2(x uint64) int64 {
	whole := bits.Len64(x) - 1
	log, mantissa := int64(whole), x<<(31-whole)
	for range 32 {
		mantissa = mantissa * mantissa >> 31
		carry := mantissa >> 32
		log, mantissa = log<<1|int64(carry), mantissa>>carry
	}
	return log
}

// GeometricMean returns the exact mean of values from 0 to 1, rounded down. It
// is 0 for no values.
func GeometricMean(values []fixed.Value) fixed.Value {
	if len(values) == 0 {
		return 0
	}
	product, n := big.NewInt(1), big.NewInt(int64(len(values)))
	for _, v := range values {
		product.Mul(product, big.NewInt(int64(v)))
	}
	return fixed.Value(sort.Search(int(fixed.One), func(mean int) bool {
		return new(big.Int).Exp(big.NewInt(int64(mean)+1), n, nil).Cmp(product) > 0
	}))
}

// RatioUp returns num/den rounded up, so that rounding never brings a figure
// under a ceiling. It needs 0 ≤ num ≤ den, and is 0 if den is.
func RatioUp(num, den int64) fixed.Value {
	if den == 0 {
		return 0
	}
	return fixed.One - fixed.Ratio(den-num, den)
}

// Median sorts the values and returns the middle one, or the mean of the middle
// two. It is 0 for no values.
func Median[T ~int64](values []T) T {
	if len(values) == 0 {
		return 0
	}
	sort.Slice(values, func(i, j int) bool { return values[i] < values[j] })
	low, high := values[(len(values)-1)/2], values[len(values)/2]
	return low + (high-low)/2
}
