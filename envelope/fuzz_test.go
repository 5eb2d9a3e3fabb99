package envelope_test

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/plain"
)

func FuzzParseID(f *testing.F) {
	f.Add("\ufeff" + strings.Repeat("aB", 32) + "\u00a0\r\n")
	f.Add(strings.Repeat("ab", 31) + "zz")
	f.Fuzz(func(t *testing.T, text string) {
		id, err := envelope.ParseID(text)
		if want, bad := hex.DecodeString(plain.Trim(text)); bad == nil && len(want) == len(id) {
			require.NoError(t, err)
			require.Equal(t, want, id[:])
			return
		}
		require.ErrorIs(t, err, envelope.ErrBadID)
		require.Zero(t, id)
	})
}
