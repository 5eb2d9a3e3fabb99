package fixed_test

import (
	"fmt"
	"math"
	"math/big"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/property"
	"github.com/valence-go/valence/internal/vectors"
)

func Example() {
	threshold, _ := fixed.Parse("0.67")
	fmt.Println(int64(threshold), fixed.Ratio(2, 3), fixed.AtLeast(2, 3, threshold))
	// Output: 6700 0.6666 false
}

func TestVectors(t *testing.T) {
	for _, v := range vectors.V0[[]struct {
		Decimal string
		Value   fixed.Value
	}](t, "fixed_point") {
		got, err := fixed.Parse(v.Decimal)
		require.NoError(t, err)
		assert.Equal(t, v.Value, got, v.Decimal)
	}
}

func TestDecimalsAreTruncated(t *testing.T) {
	for f, want := range map[float64]fixed.Value{0.57: 5700, 0.67891: 6789, -0.00019: -1, 1e-30: 0, 3: 30000} {
		got, err := fixed.FromFloat(f)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for _, f := range []float64{math.NaN(), math.Inf(-1), 1e300} {
		_, err := fixed.FromFloat(f)
		require.ErrorIs(t, err, fixed.ErrRange)
	}
	for _, text := range []string{"", ".", "-", "1.2.3", "1e3", "0,5", "--1", "1 1", "1.-5"} {
		_, err := fixed.Parse(text)
		require.ErrorIs(t, err, fixed.ErrSyntax, text)
	}
}

func TestArithmeticMatchesBigIntegers(t *testing.T) {
	clamp := func(n *big.Int) fixed.Value {
		if !n.IsInt64() {
			return map[int]fixed.Value{1: math.MaxInt64, -1: math.MinInt64}[n.Sign()]
		}
		return fixed.Value(n.Int64())
	}
	quotient := func(a, b, c int64) fixed.Value {
		product := new(big.Int).Mul(big.NewInt(a), big.NewInt(b))
		return clamp(product.Quo(product, big.NewInt(c)))
	}
	property.Check(t, func(t *rapid.T) {
		a, b, c := rapid.Int64().Draw(t, "a"), rapid.Int64().Draw(t, "b"), rapid.Int64().Draw(t, "c")
		v := fixed.Value(a)
		back, err := fixed.Parse(" " + v.String() + "\r\n")
		require.NoError(t, err)
		require.Equal(t, v, back)
		require.Equal(t, quotient(a, b, 10_000), v.Mul(fixed.Value(b)))
		if b == 0 {
			require.Zero(t, v.Div(0))
			require.False(t, fixed.AtLeast(a, 0, fixed.Value(c)))
			return
		}
		require.Equal(t, quotient(a, 10_000, b), v.Div(fixed.Value(b)))
		exact := new(big.Rat).SetFrac(big.NewInt(a), big.NewInt(b))
		require.Equal(t, exact.Cmp(big.NewRat(c, 10_000)) >= 0, fixed.AtLeast(a, b, fixed.Value(c)))
	})
}
