package ordeal

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/gossip/p2p"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/storage/bolt"
)

func TestAFullDiskIsReportedAndLosesNothing(t *testing.T) {
	if !canLimit {
		t.Skip("needs a limit on the size of files")
	}
	t.Parallel()
	ctx, dir, peer := bounded(t), t.TempDir(), open(t, valence.Config{})
	node := spawn(ctx, t, childConfig{Dir: dir})
	require.NoError(t, peer.Connect(ctx, node.addrs[0]))
	var acknowledged []envelope.ID
	for range scale(2, 5) {
		call[bool](node, "CapFiles", must(os.Stat(filepath.Join(dir, "valence.db"))).Size())
		for {
			id, err := try[envelope.ID](node, "Request", strings.Repeat("x", 64<<10))
			if err != nil {
				require.ErrorContains(t, err, syscall.EFBIG.Error())
				break
			}
			acknowledged = append(acknowledged, id)
		}
		call[bool](node, "CapFiles", 4<<10)
		_, err := try[envelope.ID](node, "Propose", 2*governance.MaxInline)
		require.ErrorContains(t, err, syscall.EFBIG.Error())
		refusedBefore := node.report().Drops[gossip.DropStore]
		missed := must(peer.Request(ctx, valence.Request{Title: "While the disk was full"}))
		until(ctx, t, "the peer's message was dropped", func() bool { return node.report().Drops[gossip.DropStore] > refusedBefore })

		call[bool](node, "CapFiles", 0)
		acknowledged = append(acknowledged, node.request(strings.Repeat("x", 64<<10)), missed)
		until(ctx, t, "sync made up for it", func() bool { return node.holds(missed) })
	}
	require.NoError(t, peer.Sync(ctx))
	until(ctx, t, "the peer has every acknowledged message", func() bool { return len(must(peer.Requests(ctx))) >= len(acknowledged) })
	assert.Len(t, must(peer.Requests(ctx)), len(acknowledged), "the peer has a message that was not saved")
	assert.Empty(t, must(peer.Proposals(ctx)))
	assert.Zero(t, node.report().ShardBytes)
	node.kill()
	requireStored(t, dir, acknowledged)
}

var errDisk = errors.New("the disk has failed")

// failingStore refuses writes while it is told to.
type failingStore struct {
	storage.Store
	failing atomic.Bool
}

func (s *failingStore) Write(changes []storage.Change) error {
	if s.failing.Load() {
		return errDisk
	}
	return s.Store.Write(changes)
}

func (s *failingStore) CreateBlob() (storage.Draft, error) {
	if s.failing.Load() {
		return nil, errDisk
	}
	return s.Store.CreateBlob()
}

func newFailingStore(t *testing.T) *failingStore {
	store := must(bolt.Open(t.TempDir()))
	t.Cleanup(func() { assert.NoError(t, store.Close()) })
	return &failingStore{Store: store}
}

// tap notes what a node broadcasts.
type tap struct {
	*p2p.Transport
	sent sync.Map
}

func (t *tap) Publish(topic gossip.Topic, wire []byte) {
	t.sent.Store(must(envelope.Open(wire)).ID(), nil)
	t.Transport.Publish(topic, wire)
}

func TestFailingWritesReachTheCallerAndSendNothing(t *testing.T) {
	t.Parallel()
	ctx, store, wire := bounded(t), newFailingStore(t), &tap{Transport: must(p2p.New(p2p.Config{}))}
	config := valence.Config{Store: store, Key: identity.Generate(), Transport: wire}
	node := open(t, config)
	id := must(node.Propose(ctx, valence.Proposal{Title: "Before"}))
	propose := func(content io.Reader) error {
		_, err := node.Propose(ctx, valence.Proposal{Title: "During", Content: content})
		return err
	}
	calls := []func() error{
		func() error { return propose(nil) },
		func() error { return propose(bytes.NewReader(noise(governance.MaxInline + 1))) },
		func() error { return node.Vote(ctx, id, governance.Endorse, "") },
		func() error { return node.Adopt(ctx, id, true, "") },
		func() error { return node.Withdraw(ctx, id, "") },
		func() error { return node.Block(ctx, identity.Generate().ID()) },
		func() error { return node.Rotate(ctx, identity.Generate()) },
	}
	store.failing.Store(true)
	for i, call := range calls {
		require.ErrorIs(t, call(), errDisk, "call %d", i)
	}
	assert.Len(t, must(node.Proposals(ctx)), 1)
	assert.Empty(t, must(node.Votes(ctx, id)))
	assert.Equal(t, config.Key.ID(), node.ID())
	wire.sent.Range(func(sent, _ any) bool {
		return assert.True(t, holds(ctx, node, sent.(envelope.ID)), "sent but not saved")
	})

	store.failing.Store(false)
	for i, call := range calls { // the failed proposals used up none of the week's three
		require.NoError(t, call(), "call %d", i)
	}
}

func TestAnArbiterWhoseWritesFailStopsAndReturns(t *testing.T) {
	t.Parallel()
	ctx, store := bounded(t), newFailingStore(t)
	config := valence.Config{Store: store, Key: identity.Generate(), Consensus: seated(1, quickRound)}
	var witnesses []func()
	for seat := 2; seat < arbiters; seat++ { // one seat is empty, so every vote is needed
		other := open(t, valence.Config{Consensus: seated(seat, quickRound), Bootstrap: config.Bootstrap})
		events := other.Events(ctx)
		config.Bootstrap = append(config.Bootstrap, other.Addrs()...)
		witnesses = append(witnesses, func() {
			require.NoError(t, other.Close())
			for event := range events {
				assert.NotRegexp(t, `Equivocated|Halted|Missed`, fmt.Sprintf("%T", event), event)
			}
		})
	}
	for range scale(2, 20) {
		node := open(t, config)
		for event := range node.Events(ctx) {
			if e, ok := event.(consensus.Reached); ok && e.Level == consensus.LevelHard {
				break
			}
		}
		store.failing.Store(true)
		_, err := node.Finality(ctx, 1<<40, consensus.LevelHard)
		require.ErrorIs(t, err, consensus.ErrStopped)
		store.failing.Store(false)
		require.NoError(t, node.Close())
	}
	for _, testify := range witnesses {
		testify()
	}
}
