package valence

import (
	"context"
	"time"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/core"
)

// Status is a node's state at one moment.
type Status struct {
	// ID is the node's current key, and Identity its first.
	ID, Identity identity.ID
	// Time is the node's clock, with any correction for skew.
	Time time.Time
	// Peers counts the authenticated connections.
	Peers    int
	Network  governance.Network
	Versions governance.Versions

	// Checkpoint is the Merkle root over the active proposals, of which there
	// are Proposals.
	Checkpoint governance.Root
	Proposals  int
	// Messages counts what is stored, and Waiting what waits for its author's
	// proof or its proposal.
	Messages, Waiting int
	// MessageBytes is what the stored messages use of Config.MessageQuota.
	MessageBytes int64
	// SyncLag is the time since a sync last ran to its end, or since the node opened.
	SyncLag time.Duration
	// Shards counts the shards on disk, the node's own among them.
	Shards     int
	ShardBytes int64

	// Drops counts what peers sent that was thrown away, since the node opened.
	Drops map[gossip.Reason]uint64
}

// Status returns a snapshot of the node.
func (n *Node) Status(ctx context.Context) (Status, error) {
	return ask(ctx, n, func(c *core.Node) (Status, error) {
		s := Status{
			ID: c.Rig.Key.ID(), Identity: c.Self(), Time: c.Rig.Now(), Peers: c.Peers.Count(),
			Network: c.Network(), Versions: c.Book.Versions(),
			Messages: c.Archive.Len(), Waiting: c.Waiting(), MessageBytes: c.Archive.Bytes(), SyncLag: c.SyncLag(),
			Drops: c.Rig.Drops(),
		}
		s.Checkpoint, s.Proposals = c.Book.Checkpoint()
		s.Shards, s.ShardBytes = c.Content.Usage()
		return s, nil
	})
}
