package p2p

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
	"golang.org/x/time/rate"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/validators"
)

// session is a Transport from one Start to its Close.
type session struct {
	cfg     *Config
	host    host.Host
	handler gossip.Handler
	ctx     context.Context
	cancel  context.CancelFunc
	work    sync.WaitGroup
	closers []io.Closer

	outbox     chan broadcast
	intake     *rate.Limiter
	relayCheck chan struct{}
	ownProof   []byte // nil unless the node has a consensus key

	// mu also orders the Handler's Connected and Disconnected calls.
	mu     sync.RWMutex
	closed bool
	links  map[peer.ID]*link
	seats  validators.Peers
}

func newSession(cfg *Config, self identity.Signer, h gossip.Handler) (s *session, err error) {
	s = &session{
		cfg: cfg, host: cfg.Host, handler: h, links: map[peer.ID]*link{},
		outbox: make(chan broadcast, queueLength), intake: rate.NewLimiter(intakeBytes, intakeBytes), relayCheck: make(chan struct{}, 1),
	}
	if s.host == nil {
		if s.host, err = newHost(cfg, self); err != nil {
			return nil, err
		}
		s.closers = append(s.closers, s.host)
	}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	return s, nil
}

// newHost names everything that libp2p would otherwise choose. The host listens
// later, once its handlers are in place.
func newHost(cfg *Config, self identity.Signer) (host.Host, error) {
	resources, err := newResourceManager()
	if err != nil {
		return nil, err
	}
	options := []libp2p.Option{
		libp2p.ResourceManager(resources),
		libp2p.Identity(signingKey(self)),
		libp2p.Security(noise.ID, noise.New),
		libp2p.Muxer(yamux.ID, yamux.DefaultTransport),
		libp2p.EnableRelay(),
		libp2p.NoListenAddrs,
		libp2p.ConnectionGater(gate{cfg.loopbackOnly()}),
		libp2p.ConnectionManager(connmgr.NullConnMgr{}), // the node chooses its own peers
		libp2p.DisableMetrics(),
		libp2p.UserAgent("valence-go"),
	}
	// Hole punching dials from the listening port. Without it, sharing ports
	// would only let two nodes take the same one unnoticed.
	if cfg.Preset == Public || cfg.Preset == LAN && cfg.RelayClient {
		options = append(options, libp2p.Transport(tcp.NewTCPTransport), libp2p.EnableHolePunching())
	} else {
		options = append(options, libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()))
	}
	return libp2p.New(options...)
}

// serve puts the handlers in place.
func (s *session) serve() error {
	s.handle(gossip.Protocol(s.cfg.ProofProtocol), s.readProof)
	if _, able := s.handler.(gossip.ConsensusHandler); able {
		s.handle(gossip.ProtocolConsensus, s.readFrames)
	}
	for _, name := range gossip.Protocols() {
		s.handle(name, s.serveRequest)
	}
	return errors.Join(s.watchConnections(), s.startPubSub(), s.startRelay())
}

// handle serves the streams of one protocol that come from peers with a link.
func (s *session) handle(name gossip.Protocol, serve func(network.Stream, *link)) {
	s.onClose(func() { s.host.RemoveStreamHandler(protocol.ID(name)) })
	s.host.SetStreamHandler(protocol.ID(name), func(stream network.Stream) {
		s.connected(stream.Conn(), s.cfg.Host != nil)
		l, admitted := s.find(stream.Conn().RemotePeer())
		if l == nil || !s.enter() {
			_ = stream.Reset()
			return
		}
		defer s.work.Done()
		defer l.streams.Add(-1)
		if open := l.streams.Add(1); open > maxStreams || open > maxEarlyStreams && !admitted {
			s.dropped(gossip.DropOverload, 1)
			_ = stream.Reset()
			return
		}
		serve(stream, l)
	})
}

func (s *session) listeners() []ma.Multiaddr {
	return slices.DeleteFunc(s.host.Network().ListenAddresses(), relayed)
}

type closerFunc func()

func (f closerFunc) Close() error {
	f()
	return nil
}

func (s *session) onClose(f func()) { s.closers = append(s.closers, closerFunc(f)) }

// enter reports whether the session is open. If so, it stays open until the
// caller calls work.Done.
func (s *session) enter() bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if !s.closed {
		s.work.Add(1)
	}
	return !s.closed
}

// spawn runs f on a goroutine that close waits for, unless it is too late.
func (s *session) spawn(f func()) bool {
	if !s.enter() {
		return false
	}
	go func() {
		defer s.work.Done()
		f()
	}()
	return true
}

func (s *session) dropped(reason gossip.Reason, count int) {
	if count > 0 && s.enter() {
		defer s.work.Done()
		s.handler.Dropped(reason, count)
	}
}

func (s *session) close() (err error) {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	s.cancel()
	for _, closer := range slices.Backward(s.closers) {
		err = errors.Join(err, closer.Close())
	}
	s.work.Wait()
	return err
}

// gate refuses peers that cannot be nodes, and keeps the Local preset on
// loopback whatever addresses libp2p learns.
type gate struct{ loopbackOnly bool }

func (g gate) allows(addr ma.Multiaddr) bool { return !g.loopbackOnly || manet.IsIPLoopback(addr) }

func (g gate) InterceptPeerDial(peer.ID) bool                      { return true }
func (g gate) InterceptAddrDial(_ peer.ID, addr ma.Multiaddr) bool { return g.allows(addr) }
func (g gate) InterceptAccept(c network.ConnMultiaddrs) bool       { return g.allows(c.RemoteMultiaddr()) }

func (g gate) InterceptSecured(_ network.Direction, name peer.ID, _ network.ConnMultiaddrs) bool {
	_, err := NodeID(name)
	return err == nil
}

func (g gate) InterceptUpgraded(network.Conn) (bool, control.DisconnectReason) { return true, 0 }
