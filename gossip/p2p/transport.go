package p2p

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	ma "github.com/multiformats/go-multiaddr"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

var errStopped = errors.New("the transport is not running")

// Transport is a [gossip.ConsensusTransport] on libp2p. Make one with [New].
type Transport struct {
	cfg     Config
	running atomic.Pointer[session]

	life sync.Mutex
	// listen is what the Config names, and bound is what that gave last time.
	listen, bound []ma.Multiaddr
	consensusKey  identity.Signer

	seating    sync.Mutex
	validators []identity.ID
}

// New checks the Config. Nothing listens until Start.
func New(cfg Config) (*Transport, error) {
	cfg, err := cfg.withDefaults()
	if err != nil {
		return nil, err
	}
	t := &Transport{cfg: cfg}
	for _, text := range cfg.Listen {
		addr, err := cfg.parse(text)
		if err != nil {
			return nil, fmt.Errorf("listen on %w", err)
		}
		t.listen = append(t.listen, addr)
	}
	return t, nil
}

// CheckKey implements [gossip.KeyBound]: an application's host has one key only.
func (t *Transport) CheckKey(id identity.ID) error {
	if h := t.cfg.Host; h != nil && h.ID() != PeerID(id) {
		return fmt.Errorf("the libp2p host is %s, but the key %s is %s", h.ID(), id, PeerID(id))
	}
	return nil
}

// Start implements [gossip.Transport]. A second start takes the same ports as
// the first, if they are free.
func (t *Transport) Start(self identity.Signer, h gossip.Handler) error {
	t.life.Lock()
	defer t.life.Unlock()
	if t.running.Load() != nil {
		return errors.New("the transport is running already")
	}
	if err := t.CheckKey(self.ID()); err != nil {
		return err
	}
	s, err := newSession(&t.cfg, self, h)
	if err != nil {
		return err
	}
	// The Handler may call back as soon as there is a connection.
	if err = t.seat(s); err == nil {
		err = s.serve()
	}
	if err == nil && len(t.listen) > 0 {
		if len(t.bound) == 0 || s.host.Network().Listen(t.bound...) != nil {
			err = s.host.Network().Listen(t.listen...)
		}
		t.bound = s.listeners()
	}
	if err != nil {
		t.running.Store(nil)
		return errors.Join(err, s.close())
	}
	s.startMDNS()
	return nil
}

// Close implements [gossip.Transport].
func (t *Transport) Close() error {
	t.life.Lock()
	defer t.life.Unlock()
	if s := t.running.Swap(nil); s != nil {
		return s.close()
	}
	return nil
}

// Addrs implements [gossip.Transport]. Each ends in /p2p/ and the node's peer id.
func (t *Transport) Addrs() []string {
	if s := t.running.Load(); s != nil {
		return s.addrs()
	}
	return nil
}

// Dial implements [gossip.Transport].
func (t *Transport) Dial(peer identity.ID, addrs []string, done func(error)) {
	if s := t.running.Load(); s == nil || !s.spawn(func() { done(s.dial(PeerID(peer), addrs)) }) {
		done(errStopped)
	}
}

// Admit implements [gossip.Transport].
func (t *Transport) Admit(peer identity.ID) {
	if s := t.running.Load(); s != nil {
		s.admit(PeerID(peer))
	}
}

// Disconnect implements [gossip.Transport].
func (t *Transport) Disconnect(peer identity.ID) {
	if s := t.running.Load(); s != nil {
		s.disconnect(PeerID(peer))
	}
}

// Publish implements [gossip.Transport].
func (t *Transport) Publish(topic gossip.Topic, wire []byte) {
	if s := t.running.Load(); s != nil {
		s.publish(topic, wire)
	}
}

// Request implements [gossip.Transport].
func (t *Transport) Request(peer identity.ID, protocol gossip.Protocol, frame []byte, done func(gossip.Reply, error)) {
	if s := t.running.Load(); s == nil || !s.spawn(func() { done(s.request(PeerID(peer), protocol, frame)) }) {
		done(gossip.Reply{}, errStopped)
	}
}

// Discover implements [gossip.Discoverer] with a DNS lookup. mDNS needs no prompting.
func (t *Transport) Discover() {
	if s := t.running.Load(); s != nil && t.cfg.DNSName != "" && !t.cfg.NoDiscovery {
		s.spawn(func() { s.lookUp(t.Identify) })
	}
}
