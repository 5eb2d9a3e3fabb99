// Package asn finds the autonomous system of an address, for a node's rule that
// no one network may hold over a quarter of its connections.
//
// [IPv6Table] needs no set-up, but knows nothing of IPv4. A [Database] reads a
// file in the MaxMind format, such as GeoLite2-ASN, and knows both.
package asn

import (
	"fmt"
	"net/netip"
	"os"

	asnutil "github.com/libp2p/go-libp2p-asn-util"
	"github.com/oschwald/maxminddb-golang/v2"
)

// IPv6Table is a gossip.ASNResolver on the table that libp2p embeds.
type IPv6Table struct{}

// ASN returns 0 for IPv4, and for an address that is not in the table.
func (IPv6Table) ASN(addr netip.Addr) uint32 {
	if !addr.Unmap().Is6() {
		return 0
	}
	return asnutil.AsnForIPv6(addr.AsSlice())
}

// Database is a gossip.ASNResolver on a MaxMind-format file. It is safe for
// concurrent use.
type Database struct{ reader *maxminddb.Reader }

type entry struct {
	Number uint32 `maxminddb:"autonomous_system_number"`
}

// Open reads the whole file into memory, so that an update to it cannot disturb
// a running node. It refuses a database of another kind, such as one of cities.
func Open(path string) (*Database, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("asn: %w", err)
	}
	reader, err := maxminddb.OpenBytes(data)
	if err != nil {
		return nil, fmt.Errorf("asn: %s is not a MaxMind database (unpack it if it is an archive): %w", path, err)
	}
	looked := 0
	for network := range reader.Networks() {
		var e entry
		if err := network.Decode(&e); err != nil {
			return nil, fmt.Errorf("asn: %s is damaged: %w", path, err)
		}
		if e.Number != 0 {
			return &Database{reader}, nil
		}
		if looked++; looked == 10_000 {
			break
		}
	}
	return nil, fmt.Errorf("asn: %s, of type %.40q, has no autonomous_system_number", path, reader.Metadata.DatabaseType)
}

// ASN falls back on [IPv6Table] for an address that the file lacks.
func (d *Database) ASN(addr netip.Addr) uint32 {
	var e entry
	if addr.IsValid() && d.reader.Lookup(addr.Unmap()).Decode(&e) == nil && e.Number != 0 {
		return e.Number
	}
	return IPv6Table{}.ASN(addr)
}
