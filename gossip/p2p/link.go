package p2p

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	ma "github.com/multiformats/go-multiaddr"
	"golang.org/x/time/rate"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

const dialTimeout = 20 * time.Second

// link is all the connections to one peer. It is guarded by the session's lock.
type link struct {
	id       identity.ID
	conns    []network.Conn
	admitted bool
	intake   *rate.Limiter
	// circuit is this node's address through the peer, which holds until renewAt.
	circuit ma.Multiaddr
	renewAt time.Time

	// These need no lock. ctx ends with the link.
	ctx     context.Context
	cancel  context.CancelFunc
	hire    sync.Once
	courier courier
	// ahead holds the units of frames that the Handler has not finished with.
	ahead   chan struct{}
	reading atomic.Pointer[network.Stream]
	// streams counts those being served. answers and backlog are the bytes of large
	// answers, and of gossip, that the peer has yet to take.
	streams, answers, backlog atomic.Int64
}

func (s *session) watchConnections() error {
	notices := &network.NotifyBundle{
		ConnectedF:    func(_ network.Network, c network.Conn) { s.connected(c, s.cfg.Host == nil) },
		DisconnectedF: func(_ network.Network, c network.Conn) { s.lost(c.RemotePeer()) },
	}
	s.host.Network().Notify(notices)
	s.onClose(func() { s.host.Network().StopNotify(notices) })
	if s.cfg.Host == nil {
		return nil
	}

	// An application's host has other peers. A connection counts once its peer
	// is known to speak the protocol.
	identified, err := s.host.EventBus().Subscribe(new(event.EvtPeerIdentificationCompleted))
	if err != nil {
		return err
	}
	s.closers = append(s.closers, identified)
	consider := func(c network.Conn) {
		spoken, _ := s.host.Peerstore().FirstSupportedProtocol(c.RemotePeer(), protocol.ID(gossip.ProtocolAuth))
		s.connected(c, spoken != "")
	}
	s.spawn(func() {
		for _, c := range s.host.Network().Conns() {
			consider(c)
		}
		for e := range identified.Out() {
			consider(e.(event.EvtPeerIdentificationCompleted).Conn)
		}
	})
	return nil
}

// connected adds a connection to its peer's link, and starts the link if start
// is set. A connection that a relay limits is of no use until a hole is punched.
func (s *session) connected(c network.Conn, start bool) {
	name := c.RemotePeer()
	id, err := NodeID(name)
	if err != nil || c.Stat().Limited {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	// libp2p may report a new connection before the end of the last.
	s.prune(name)
	switch l := s.links[name]; {
	case s.closed || c.IsClosed():
	case l != nil && !slices.Contains(l.conns, c):
		l.conns = append(l.conns, c)
	case l == nil && start:
		l = &link{id: id, conns: []network.Conn{c}, intake: rate.NewLimiter(peerIntakeBytes/2, peerIntakeBytes)}
		l.ctx, l.cancel = context.WithCancel(s.ctx)
		l.ahead = make(chan struct{}, readAhead)
		s.links[name] = l
		if s.seats.Connect(string(name)) && s.ownProof != nil {
			s.work.Go(func() { s.sendProof(name, l) })
		}
		s.handler.Connected(id, gossip.Link{Remote: remoteIP(c.RemoteMultiaddr()), Inbound: c.Stat().Direction == network.DirInbound})
	}
}

func (s *session) lost(name peer.ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.prune(name)
}

func (s *session) prune(name peer.ID) {
	if l := s.links[name]; l != nil {
		if l.conns = slices.DeleteFunc(l.conns, network.Conn.IsClosed); len(l.conns) == 0 {
			s.end(name, l)
		}
	}
}

func (s *session) end(name peer.ID, l *link) {
	delete(s.links, name)
	l.cancel()
	s.reseat(s.seats.Disconnect(string(name)))
	if !s.closed {
		s.handler.Disconnected(l.id)
		s.checkRelays()
	}
}

func (s *session) disconnect(name peer.ID) {
	s.mu.Lock()
	l := s.links[name]
	if l != nil {
		s.end(name, l)
	}
	s.mu.Unlock()
	if l != nil && s.cfg.Host == nil {
		s.spawn(func() {
			for _, c := range l.conns {
				_ = c.Close() // it is gone either way
			}
		})
	}
}

func (s *session) admit(name peer.ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.links[name]; l != nil {
		l.admitted = true
		s.checkRelays()
	}
}

// find returns a peer's link, or nil, and whether the peer is admitted.
func (s *session) find(name peer.ID) (*link, bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	l := s.links[name]
	return l, l != nil && l.admitted
}

func (s *session) dial(name peer.ID, addrs []string) error {
	if l, _ := s.find(name); l != nil {
		return nil
	}
	// The node has a backoff of its own, and knows when a peer has come back.
	if dialer, ok := s.host.Network().(*swarm.Swarm); ok {
		dialer.Backoff().Clear(name)
	}
	ctx, cancel := context.WithTimeout(s.ctx, dialTimeout)
	defer cancel()
	if err := s.host.Connect(ctx, peer.AddrInfo{ID: name, Addrs: s.cfg.routes(name, addrs)}); err != nil {
		return err
	}
	if s.cfg.Host != nil {
		for _, c := range s.host.Network().ConnsToPeer(name) {
			s.connected(c, true)
		}
	}
	if s.host.Network().Connectedness(name) == network.Limited {
		return errors.New("the relay limits the connection, and no direct one is open yet")
	}
	return nil
}
