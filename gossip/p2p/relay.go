package p2p

import (
	"context"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

const (
	relaysWanted = 2
	// A relay refuses until its own half of the handshake is done, so the first
	// retries are quick.
	firstRelayRetry = 100 * time.Millisecond
	maxRelayRetry   = time.Minute
	maxRenewal      = 30 * time.Minute
)

// startRelay lifts libp2p's limit of 2 minutes and 128 KiB on a relayed
// connection: GossipSub does not run over a limited one.
func (s *session) startRelay() error {
	if s.cfg.RelayClient || s.cfg.Preset == Public {
		s.spawn(s.keepReservations)
	}
	if !s.cfg.RelayService {
		return nil
	}
	resources := relay.DefaultResources()
	resources.Limit, resources.MaxCircuits, resources.BufferSize = nil, 64, 16<<10
	service, err := relay.New(s.host, relay.WithResources(resources), relay.WithACL(relayRules{s}))
	if err == nil {
		s.closers = append(s.closers, service)
	}
	return err
}

// relayRules relays only toward peers that have authenticated.
type relayRules struct{ s *session }

func (r relayRules) AllowReserve(name peer.ID, _ ma.Multiaddr) bool {
	_, admitted := r.s.find(name)
	return admitted
}

func (r relayRules) AllowConnect(_ peer.ID, from ma.Multiaddr, to peer.ID) bool {
	return r.AllowReserve(to, from)
}

func (s *session) checkRelays() {
	select {
	case s.relayCheck <- struct{}{}:
	default:
	}
}

func (s *session) keepReservations() {
	for wait := maxRelayRetry; ; {
		select {
		case <-s.ctx.Done():
			return
		case <-s.relayCheck:
			wait = firstRelayRetry
		case <-time.After(wait):
			wait = min(2*wait, maxRelayRetry)
		}
		own, _ := s.host.Network().InterfaceListenAddresses() // none known is as good as none
		if !s.cfg.RelayClient && slices.ContainsFunc(own, manet.IsPublicAddr) {
			continue
		}
		for _, conn := range s.relayCandidates() {
			s.reserve(conn)
		}
	}
}

// relayCandidates returns direct connections that this node dialled, since
// others can then dial that address too, to peers that offer to relay.
func (s *session) relayCandidates() (conns []network.Conn) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for name, l := range s.links {
		offered, _ := s.host.Peerstore().FirstSupportedProtocol(name, proto.ProtoIDv2Hop)
		i := slices.IndexFunc(l.conns, func(c network.Conn) bool {
			return c.Stat().Direction == network.DirOutbound && !relayed(c.RemoteMultiaddr())
		})
		if l.admitted && offered != "" && i >= 0 && time.Now().After(l.renewAt) {
			conns = append(conns, l.conns[i])
		}
	}
	return conns
}

func (s *session) reserve(conn network.Conn) {
	name := conn.RemotePeer()
	// Only this goroutine writes circuit.
	l, _ := s.find(name)
	if l == nil || l.circuit == nil && len(s.relayAddrs()) >= relaysWanted {
		return
	}
	ctx, cancel := context.WithTimeout(network.WithNoDial(s.ctx, "only the node dials"), stallTimeout)
	defer cancel()
	reservation, err := client.Reserve(ctx, s.host, peer.AddrInfo{ID: name})
	s.mu.Lock()
	defer s.mu.Unlock()
	if l.circuit = nil; err != nil {
		s.cfg.Logger.Debug("no place at a relay", "relay", name.String(), "error", err)
		return
	}
	l.circuit = conn.RemoteMultiaddr().Encapsulate(ma.StringCast("/p2p/" + name.String() + "/p2p-circuit"))
	l.renewAt = time.Now().Add(min(time.Until(reservation.Expiration)/2, maxRenewal))
}

func (s *session) relayAddrs() (addrs []ma.Multiaddr) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, l := range s.links {
		if l.circuit != nil {
			addrs = append(addrs, l.circuit)
		}
	}
	return addrs
}
