package p2p

import (
	"context"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/discovery/mdns"

	"github.com/valence-go/valence/identity"
)

// maxRecords bounds how much of a DNS answer is used.
const maxRecords = 64

// lookUp reads TXT records that hold a multiaddr, bare or after "dnsaddr=".
func (s *session) lookUp(identify func(string) (identity.ID, error)) {
	ctx, cancel := context.WithTimeout(s.ctx, dialTimeout)
	defer cancel()
	records, err := s.cfg.Resolver.LookupTXT(ctx, s.cfg.DNSName)
	if err != nil && s.ctx.Err() == nil {
		s.cfg.Logger.Warn("cannot look up bootstrap peers", "name", s.cfg.DNSName, "error", err)
	}
	found := map[identity.ID][]string{}
	for _, record := range records[:min(len(records), maxRecords)] {
		addr := strings.TrimPrefix(strings.TrimSpace(record), "dnsaddr=")
		id, err := identify(addr)
		if err != nil {
			s.cfg.Logger.Debug("passed over a TXT record", "error", err)
			continue
		}
		found[id] = append(found[id], addr)
	}
	for id, addrs := range found {
		s.handler.Discovered(id, addrs)
	}
}

// startMDNS only warns if it cannot, since configured peers still work.
func (s *session) startMDNS() {
	if s.cfg.Preset != LAN || s.cfg.NoDiscovery {
		return
	}
	service := mdns.NewMdnsService(s.host, mdns.ServiceName, s)
	s.closers = append(s.closers, service)
	if err := service.Start(); err != nil {
		s.cfg.Logger.Warn("cannot start mDNS", "error", err)
	}
}

// HandlePeerFound takes a node that mDNS has found.
func (s *session) HandlePeerFound(found peer.AddrInfo) {
	id, err := NodeID(found.ID)
	if err != nil || !s.enter() {
		return
	}
	defer s.work.Done()
	addrs := make([]string, len(found.Addrs))
	for i, addr := range found.Addrs {
		addrs[i] = addr.String()
	}
	s.handler.Discovered(id, addrs)
}
