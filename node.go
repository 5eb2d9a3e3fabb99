package valence

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/content"
	"github.com/valence-go/valence/internal/core"
	"github.com/valence-go/valence/internal/feed"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/storage/bolt"
)

var (
	// ErrClosed is what a Node's methods return after Close.
	ErrClosed = loop.ErrStopped
	// ErrWrongKey means that the stored data belongs to another key, or to one
	// that has been rotated.
	ErrWrongKey = core.ErrWrongKey
	// ErrDifficulty means that the stored data is from a network with another
	// VDF difficulty.
	ErrDifficulty = core.ErrDifficulty
)

// Node is a member of the network. Make one with [Open].
type Node struct {
	core      *core.Node
	driver    loop.Driver
	transport gossip.Transport
	content   content.Client
	events    *feed.Feed[Event]
	id        atomic.Pointer[identity.ID]

	// life orders Close and Rotate.
	life     sync.Mutex
	keys     *keyFiles // nil unless the key is kept in Dir
	ownStore io.Closer // nil if the host closes the Store
}

// Open starts a node. It returns once the node is listening, and connects to its
// peers from then on. The context bounds only the opening.
//
// A data directory that is in use, damaged or from a later release gives
// [storage.ErrLocked], [storage.ErrDamaged] or [storage.ErrNewerFormat], and is
// left as it was.
func Open(ctx context.Context, config Config) (*Node, error) {
	n := &Node{}
	err := ctx.Err()
	if err == nil {
		err = n.open(ctx, &config)
	}
	if err != nil {
		return nil, fmt.Errorf("valence: %w", errors.Join(err, n.closeStore()))
	}
	return n, nil
}

func (n *Node) open(ctx context.Context, config *Config) error {
	cfg, err := config.resolve()
	if err != nil {
		return err
	}
	if cfg.Store, err = n.openStore(config); err != nil {
		return err
	}
	if cfg.Keys, err = n.openKeys(config, cfg.Store); err != nil {
		return err
	}
	var clock loop.Clock = loop.WallClock{}
	if config.Clock != nil {
		clock = config.Clock
	}
	n.events = feed.New[Event](cmp.Or(config.EventBuffer, defaultEventBuffer))
	cfg.Driver, cfg.Publish = rig.Drive(clock), func(event fmt.Stringer) { n.events.Add(event) }
	n.driver, n.transport = cfg.Driver, cfg.Transport
	if n.core, err = core.Open(ctx, cfg); err != nil {
		return err
	}
	n.content = content.Client{Service: n.core.Content, Driver: n.driver}
	if config.HTTP != nil {
		n.content.HTTP = config.HTTP
	}
	if err := n.settleKey(); err != nil {
		return errors.Join(err, n.core.Close())
	}
	return nil
}

func (n *Node) openStore(config *Config) (storage.Store, error) {
	switch {
	case config.Store != nil:
		return config.Store, nil
	case config.Dir == "":
		return storage.NewMemory(), nil
	}
	store, err := bolt.Open(config.Dir)
	if err != nil {
		return nil, err
	}
	n.ownStore = store
	return store, nil
}

func (n *Node) closeStore() error {
	if n.ownStore == nil {
		return nil
	}
	return n.ownStore.Close()
}

// Close stops the node and releases its directory. It may be called twice.
func (n *Node) Close() error {
	n.life.Lock()
	defer n.life.Unlock()
	return errors.Join(n.core.Close(), n.closeStore())
}

// ID returns the node's current key.
func (n *Node) ID() identity.ID { return *n.id.Load() }

// Addrs returns the addresses at which others can reach the node, with the
// widest reach first. Each can be given to [Config].Bootstrap or [Node.Connect].
func (n *Node) Addrs() []string { return n.transport.Addrs() }

// ask reads the node's state, as of now.
func ask[T any](ctx context.Context, n *Node, query func(*core.Node) (T, error)) (T, error) {
	return loop.Ask(ctx, n.driver, func() (T, error) {
		n.core.Update()
		return query(n.core)
	})
}
