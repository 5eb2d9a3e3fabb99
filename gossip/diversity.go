package gossip

import (
	"fmt"
	"net/netip"
)

// ASNResolver finds the autonomous system that announces an address. It answers
// from memory: a node calls it on its own goroutine.
type ASNResolver interface {
	// ASN returns 0 if the address is unknown.
	ASN(addr netip.Addr) uint32
}

// Group names the part of the internet that a peer is in, such as "AS64496" or
// "198.51.0.0/16". No group may hold more than a quarter of a node's
// connections. The empty Group is exempt.
type Group string

// GroupOf returns the group of addr. Private and loopback addresses are exempt,
// and a public one of unknown ASN is grouped by its /16, or its /32 for IPv6.
// The resolver may be nil.
func GroupOf(addr netip.Addr, resolver ASNResolver) Group {
	addr = addr.Unmap().WithZone("")
	if !addr.IsGlobalUnicast() || addr.IsPrivate() {
		return ""
	}
	if resolver != nil {
		if asn := resolver.ASN(addr); asn != 0 {
			return Group(fmt.Sprintf("AS%d", asn))
		}
	}
	bits := 32
	if addr.Is4() {
		bits = 16
	}
	return Group(netip.PrefixFrom(addr, bits).Masked().String())
}
