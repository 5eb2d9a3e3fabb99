package sim

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/storage"
)

// NodeConfig describes one node. Its zero value is an honest node that
// bootstraps from one that is running, chosen at random.
type NodeConfig struct {
	// Config holds the node's own settings. The simulator supplies the Store,
	// Transport, Clock and ASN resolver, and has no use for Dir or Listen.
	// A nil Key means one drawn from the seed.
	Config valence.Config
	// Bootstrap names the node's first peers.
	Bootstrap []*Node
	// Alone starts a node with no first peer.
	Alone bool
	// ASN is the autonomous system that the node is in. Zero gives it a private
	// address, which the diversity rules exempt.
	ASN uint32
	// Skew is how far the node's clock is ahead.
	Skew      time.Duration
	Behaviour Behaviour
	// Adversary makes the node a faulty arbiter of Config.Consensus or Config.Ledger.
	Adversary Adversary
}

// Node is a simulated machine and the node that runs on it. The embedded Node is
// replaced at each restart, and gives valence.ErrClosed while the machine is down.
type Node struct {
	*valence.Node

	net       *Network
	index     int
	config    valence.Config
	ip        netip.Addr
	skew      time.Duration
	side      int // of a partition
	behaviour Behaviour
	adversary Adversary
	watchers  []func(valence.Event)
	disk      *disk
	driver    *driver
	port      *port
}

// Add starts a node. It connects as the Network runs.
func (net *Network) Add(cfg NodeConfig) (*Node, error) {
	c := cfg.Config
	if c.Store != nil || c.Transport != nil || c.Clock != nil || c.ASN != nil || c.Dir != "" || len(c.Listen) > 0 {
		return nil, errors.New("sim: a node's Store, Transport, Clock, ASN, Dir and Listen must be left empty")
	}
	n := &Node{net: net, index: len(net.nodes), config: c, skew: cfg.Skew, behaviour: cfg.Behaviour, adversary: cfg.Adversary}
	n.disk = &disk{Memory: storage.NewMemory(), node: n}
	if n.config.Key == nil {
		n.config.Key = net.NewKey()
	}
	if n.config.Difficulty == 0 {
		n.config.Difficulty = net.cfg.Difficulty
	}
	if running := net.running(); len(cfg.Bootstrap)+len(c.Bootstrap) == 0 && !cfg.Alone && len(running) > 0 {
		cfg.Bootstrap = []*Node{running[net.chance.IntN(len(running))]}
	}
	n.config.Bootstrap = append([]string(nil), c.Bootstrap...)
	for _, peer := range cfg.Bootstrap {
		n.config.Bootstrap = append(n.config.Bootstrap, peer.Addr())
	}
	n.ip = net.assignAddress(n, cfg.ASN)
	net.nodes = append(net.nodes, n)
	if err := n.Restart(); err != nil {
		net.nodes = net.nodes[:n.index]
		return nil, err
	}
	return n, nil
}

// Grow adds several nodes of one description, and returns them.
func (net *Network) Grow(count int, cfg NodeConfig) ([]*Node, error) {
	if cfg.Config.Key != nil && count > 1 {
		return nil, errors.New("sim: several nodes cannot share one key")
	}
	var nodes []*Node
	for range count {
		n, err := net.Add(cfg)
		if err != nil {
			return nodes, err
		}
		nodes = append(nodes, n)
	}
	return nodes, nil
}

// NewKey returns a key drawn from the seed.
func (net *Network) NewKey() *identity.Key {
	seed := net.seed()
	key, _ := identity.FromSeed(seed[:]) // the seed has the right length
	return key
}

func (net *Network) running() (nodes []*Node) {
	for _, n := range net.nodes {
		if n.Running() {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

// String names the node by its place in [Network.Nodes].
func (n *Node) String() string { return fmt.Sprint("node ", n.index) }

// Addr returns the node's address, whether or not it is running.
func (n *Node) Addr() string { return address(n.ip, n.config.Key.ID()) }

// Key returns the node's current key.
func (n *Node) Key() identity.Signer { return n.config.Key }

// Running reports whether the node is up.
func (n *Node) Running() bool { return n.driver != nil && !n.driver.stopped }

// Crash stops the node at once. It keeps only what it has written.
func (n *Node) Crash() {
	if n.driver != nil {
		n.driver.Stop()
		_ = n.port.Close() // it never fails
	}
}

// Restart starts the node again from its disk. One that is running crashes first.
func (n *Node) Restart() error {
	n.Crash()
	n.disk = &disk{Memory: n.disk.Reopen(), node: n, failing: n.disk.failing}
	n.driver, n.port = &driver{node: n, net: n.net}, &port{node: n, net: n.net}
	c := n.config
	c.Store, c.Transport, c.Clock, c.ASN = n.disk, n.port, n.driver, n.net.asns
	err := n.driver.corrupt(n.adversary)
	var node *valence.Node
	if err == nil {
		node, err = valence.Open(context.Background(), c)
	}
	if err != nil {
		n.driver.Stop()
		return fmt.Errorf("sim: start %v: %w", n, err)
	}
	n.Node = node
	return nil
}

// Rotate is [valence.Node.Rotate], and keeps the new key for a restart. A nil
// key means one drawn from the seed.
func (n *Node) Rotate(ctx context.Context, next identity.Signer) error {
	if next == nil {
		next = n.net.NewKey()
	}
	err := n.Node.Rotate(ctx, next)
	if n.ID() == next.ID() {
		n.config.Key = next
	}
	return err
}

// SetSkew sets how far the node's clock is ahead. Its timers do not move.
func (n *Node) SetSkew(skew time.Duration) { n.skew = skew }

// OnEvent has [Network.Run] call f with each of the node's events from now on,
// across restarts. f may call any node's methods.
func (n *Node) OnEvent(f func(valence.Event)) { n.watchers = append(n.watchers, f) }

// Stored returns the messages on the node's disk, by type and then by time.
func (n *Node) Stored() (messages []*envelope.Envelope, err error) {
	err = archive.Replay(n.disk.Memory, func(s archive.Stored) error {
		messages = append(messages, s.Envelope)
		return nil
	})
	return messages, err
}
