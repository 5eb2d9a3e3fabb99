package p2p

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/plain"
)

// ErrNotLoopback reports an address that the Local preset does not use.
var ErrNotLoopback = errors.New("the local preset uses loopback IP addresses only; choose lan or public")

// parse reads a multiaddr, or an IP address with a port, as a person gives it.
func (c *Config) parse(text string) (ma.Multiaddr, error) {
	text = plain.Trim(text)
	if err := plain.CheckPasted(text); err != nil {
		return nil, fmt.Errorf("address %.40q: %w", text, err)
	}
	addr, err := ma.NewMultiaddr(text)
	if endpoint, notEndpoint := netip.ParseAddrPort(text); notEndpoint == nil {
		addr, err = manet.FromNetAddr(net.TCPAddrFromAddrPort(endpoint))
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("address %.120q: %s", text, plain.Line(plain.Clip(err.Error(), 200)))
	case c.loopbackOnly() && !manet.IsIPLoopback(addr):
		return nil, fmt.Errorf("address %.120q: %w", text, ErrNotLoopback)
	}
	return addr, nil
}

// Identify implements [gossip.Transport]. The address ends in /p2p/ and a peer id.
func (t *Transport) Identify(text string) (identity.ID, error) {
	addr, err := t.cfg.parse(text)
	if err != nil {
		return identity.ID{}, err
	}
	route, name := peer.SplitAddr(addr)
	if name == "" || len(route) == 0 {
		return identity.ID{}, fmt.Errorf("address %.120q: needs the form /ip4/HOST/tcp/PORT/p2p/ID", text)
	}
	id, err := NodeID(name)
	if err != nil {
		return id, fmt.Errorf("address %.120q: %w", text, err)
	}
	return id, nil
}

// routes returns those of a peer's addresses that may be dialled.
func (c *Config) routes(name peer.ID, texts []string) (routes []ma.Multiaddr) {
	for _, text := range texts {
		if addr, err := c.parse(text); err == nil {
			if route, named := peer.SplitAddr(addr); len(route) > 0 && (named == "" || named == name) {
				routes = append(routes, route)
			}
		}
	}
	return routes
}

// addrs lists the ways to reach this node, with the widest reach first.
func (s *session) addrs() []string {
	direct, _ := s.host.Network().InterfaceListenAddresses() // the host's own list remains
	if !s.cfg.loopbackOnly() {
		direct = append(direct, s.host.Addrs()...)
	}
	all := append(slices.DeleteFunc(direct, func(a ma.Multiaddr) bool {
		return len(a) < 2 || manet.IsIP6LinkLocal(a) || manet.IsIPUnspecified(a)
	}), s.relayAddrs()...)
	reach := func(a ma.Multiaddr) int {
		switch {
		case manet.IsPublicAddr(a):
			return 0
		case manet.IsIPLoopback(a):
			return 2
		}
		return 1
	}
	slices.SortFunc(all, func(a, b ma.Multiaddr) int {
		if order := reach(a) - reach(b); order != 0 {
			return order
		}
		return a.Compare(b)
	})
	var texts []string
	for _, addr := range slices.CompactFunc(all, ma.Multiaddr.Equal) {
		if s.cfg.Preset != Public || reach(addr) < 2 || len(texts) == 0 {
			texts = append(texts, addr.String()+"/p2p/"+s.host.ID().String())
		}
	}
	return texts
}

// remoteIP returns the first hop of an address, which is the relay's if it has one.
func remoteIP(addr ma.Multiaddr) netip.Addr {
	ip, _ := manet.ToIP(addr) // no IP gives the zero address
	remote, _ := netip.AddrFromSlice(ip)
	return remote.Unmap()
}

func relayed(addr ma.Multiaddr) bool {
	_, err := addr.ValueForProtocol(ma.P_CIRCUIT)
	return err == nil
}
