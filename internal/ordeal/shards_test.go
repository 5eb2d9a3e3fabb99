package ordeal

import (
	"bytes"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/content"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/sim"
	"github.com/valence-go/valence/storage"
)

// servesWrongShards claims every shard of a manifest, and sends zeros for each.
func (r *rogue) servesWrongShards(m *erasure.Manifest, excess int) (indexes []int) {
	for index := range m.ShardHashes {
		indexes = append(indexes, index)
	}
	r.serve(gossip.ProtocolSync, func(*envelope.Envelope) []byte {
		return framed(r.seal(envelope.TypeShardQueryResponse, content.ShardList{Available: indexes, Hashes: m.ShardHashes}))
	})
	r.serve(gossip.ProtocolShard, func(*envelope.Envelope) []byte {
		return slices.Concat(framed(r.seal(message.TypeShardData, content.ShardData{Found: true, Size: m.ShardSize})), make([]byte, int(m.ShardSize)+excess))
	})
	return indexes
}

func TestWrongShardsAreNeitherKeptNorUsed(t *testing.T) {
	s := besiege(t, childConfig{})
	// The author shards its content alone, and is away while the rogues answer for it.
	dir, data := t.TempDir(), noise(scale(governance.MaxInline+1, 32<<20))
	author := open(t, valence.Config{Dir: dir})
	id := must(author.Propose(s.ctx, valence.Proposal{Title: "Large", Content: bytes.NewReader(data)}))
	manifest := must(author.Proposal(s.ctx, id)).Shards
	proposal := must(author.Message(s.ctx, id))
	require.NoError(t, author.Close())

	// It joins once under its key, with no data, so that the node knows its proof.
	ghost := open(t, valence.Config{Key: must(identity.Load(filepath.Join(dir, "identity.key"))), Bootstrap: s.node.addrs, ShardQuota: -1})
	s.until("the node knows the author", func() bool { return ghost.Sync(s.ctx) == nil })
	require.NoError(t, ghost.Close())

	rogues := s.rogues(scale(2, 16))
	for i, r := range rogues {
		offer := content.Offer{Proposal: id, Shards: r.servesWrongShards(manifest, i%2<<20)}
		if r.join(); i == 0 {
			r.open(protocolGossip, r.publication(gossip.TopicProposals, seqno(0), proposal.Bytes()))
			s.until("the node has the proposal", func() bool { return s.node.holds(id) })
		}
		require.NoError(t, r.ask(message.TypeShardOffer, offer))
	}
	_, err := try[erasure.Hash](s.node, "Fetch", id)
	require.ErrorContains(t, err, valence.ErrUnavailable.Error())
	s.dropped(gossip.DropBadShard, 2*len(rogues)*len(manifest.ShardHashes))
	assert.Zero(t, s.within(32<<20, len(rogues)*goroutinesPerPeer).ShardBytes)

	author = open(t, valence.Config{Dir: dir})
	require.NoError(t, author.Connect(s.ctx, s.node.addrs[0]))
	require.NoError(t, author.Sync(s.ctx))
	assert.Equal(t, erasure.Sum(data), call[erasure.Hash](s.node, "Fetch", id))
	require.NoError(t, author.Close())
	s.serves()
	s.recovers(rogues...)
}

func TestAKeeperThatFailedIsStillShunnedAfterARestart(t *testing.T) {
	t.Parallel()
	ctx, net := t.Context(), sim.Test(t, sim.Config{Seed: 1})
	author := must(net.Add(sim.NodeConfig{}))
	must(net.Add(sim.NodeConfig{Behaviour: sim.Discarder()}))
	net.Run(time.Minute)
	failures := 0
	author.OnEvent(func(event valence.Event) {
		if e, ok := event.(storage.Challenged); ok && !e.Passed {
			failures++
		}
	})
	must(author.Propose(ctx, large()))
	net.Run(2 * time.Hour)
	require.Equal(t, 1, failures)
	require.NoError(t, author.Restart())
	net.Run(day)
	assert.Equal(t, 1, failures, "it was taken for a keeper again")
}
