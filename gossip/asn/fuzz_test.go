package asn_test

import (
	"net/netip"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/gossip/asn"
)

func FuzzOpen(f *testing.F) {
	path := database(f, "autonomous_system_number")
	file, err := os.ReadFile(path)
	require.NoError(f, err)
	f.Add(file)
	f.Fuzz(func(t *testing.T, file []byte) {
		require.NoError(t, os.WriteFile(path, file, 0o600))
		db, err := asn.Open(path)
		if err != nil {
			require.ErrorContains(t, err, path)
			return
		}
		require.Equal(t, db.ASN(netip.MustParseAddr("198.51.100.1")), db.ASN(netip.MustParseAddr("::ffff:198.51.100.1")))
		require.NotZero(t, db.ASN(netip.MustParseAddr("2001:4860::1")))
	})
}
