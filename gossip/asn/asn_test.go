package asn_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/gossip/asn"
)

func Example() {
	fmt.Println(gossip.GroupOf(netip.MustParseAddr("2001:4860:4860::8888"), asn.IPv6Table{}))
	// Output: AS15169
}

// database writes a MaxMind-format file in which the upper half of IPv4 has one
// field, with the value 64496.
func database(t testing.TB, field string) string {
	text := func(s string) []byte { return append([]byte{2<<5 | byte(len(s))}, s...) }
	number := func(n uint16) []byte { return []byte{5<<5 | 2, byte(n >> 8), byte(n)} }
	const nodes, separator = 1, 16
	file := slices.Concat(
		[]byte{0, 0, nodes, 0, 0, nodes + separator}, make([]byte, separator),
		[]byte{7<<5 | 1}, text(field), number(64496),
		[]byte("\xab\xcd\xefMaxMind.com"), []byte{7<<5 | 5},
		text("node_count"), number(nodes), text("record_size"), number(24), text("ip_version"), number(4),
		text("binary_format_major_version"), number(2), text("database_type"), text("Test"),
	)
	path := filepath.Join(t.TempDir(), "test.mmdb")
	require.NoError(t, os.WriteFile(path, file, 0o600))
	return path
}

func TestADatabaseAnswersAndFallsBackOnTheTable(t *testing.T) {
	db, err := asn.Open(database(t, "autonomous_system_number"))
	require.NoError(t, err)
	for addr, want := range map[string]uint32{"198.51.100.1": 64496, "::ffff:198.51.100.1": 64496, "100.64.0.1": 0, "2001:4860::1": 15169} {
		assert.Equal(t, want, db.ASN(netip.MustParseAddr(addr)), addr)
	}
	assert.Zero(t, db.ASN(netip.Addr{}))
}

func TestAWrongFileIsNamed(t *testing.T) {
	path := database(t, "population")
	_, err := asn.Open(path)
	require.ErrorContains(t, err, "has no autonomous_system_number")
	require.NoError(t, os.WriteFile(path, []byte("network,asn\n"), 0o600))
	_, err = asn.Open(path)
	require.ErrorContains(t, err, "not a MaxMind database")
}
