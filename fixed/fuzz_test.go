package fixed_test

import (
	"math/big"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/plain"
)

func FuzzParse(f *testing.F) {
	for _, text := range []string{"0.67", "\ufeff-1.5\r\n", "+.5", "7.", "0,67", "1e3", "-922337203685477.5808", "922337203685477.5808"} {
		f.Add(text)
	}
	decimal := regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)$`)
	f.Fuzz(func(t *testing.T, text string) {
		got, err := fixed.Parse(text)
		if text = plain.Trim(text); !decimal.MatchString(text) {
			require.ErrorIs(t, err, fixed.ErrSyntax)
			return
		}
		exact, _ := new(big.Rat).SetString(text)
		exact.Mul(exact, big.NewRat(int64(fixed.One), 1))
		want := new(big.Int).Quo(exact.Num(), exact.Denom())
		if !want.IsInt64() {
			require.ErrorIs(t, err, fixed.ErrRange)
			return
		}
		require.NoError(t, err)
		require.EqualValues(t, want.Int64(), got)
		again, err := fixed.Parse(got.String())
		require.NoError(t, err)
		require.Equal(t, got, again)
	})
}
