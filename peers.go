package valence

import (
	"context"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/core"
	"github.com/valence-go/valence/internal/loop"
)

// Connect dials a peer and returns once the peer has authenticated. Until the
// node closes, the peer is then treated as a bootstrap peer.
func (n *Node) Connect(ctx context.Context, addr string) error {
	id, err := n.transport.Identify(addr)
	if err == nil {
		err = loop.Do(ctx, n.driver, func(done func(error)) { n.core.Peers.Connect(id, addr, done) })
	}
	return wrap("connect", err)
}

// Sync fetches what the node lacks from each connected peer, and fails only if
// no peer could be synced with. A node syncs unasked; call this to know that it
// has. With no peer, the error is [gossip.ErrNoPeers].
func (n *Node) Sync(ctx context.Context) error {
	return wrap("sync", loop.Do(ctx, n.driver, n.core.Syncer.SyncAll))
}

// Peers returns the nodes that are connected, or have announced themselves in the
// last 30 minutes, sorted by ID.
func (n *Node) Peers(ctx context.Context) ([]gossip.Peer, error) {
	return ask(ctx, n, func(c *core.Node) ([]gossip.Peer, error) { return c.Peers.Table(), nil })
}

// Block refuses an identity's connections and new messages, under any of its
// keys, until [Node.Unblock]. It lasts across restarts. A node that blocks a
// voter no longer has the same tallies as its peers.
func (n *Node) Block(ctx context.Context, id identity.ID) error {
	return wrap("block", loop.Do(ctx, n.driver, func(done func(error)) { n.core.Peers.SetBlocked(id, true, done) }))
}

// Unblock ends a block. Sync then brings what was refused.
func (n *Node) Unblock(ctx context.Context, id identity.ID) error {
	return wrap("unblock", loop.Do(ctx, n.driver, func(done func(error)) { n.core.Peers.SetBlocked(id, false, done) }))
}

// Blocked returns the keys that the host has blocked, sorted.
func (n *Node) Blocked(ctx context.Context) ([]identity.ID, error) {
	return ask(ctx, n, func(c *core.Node) ([]identity.ID, error) { return c.Peers.BlockList(), nil })
}
