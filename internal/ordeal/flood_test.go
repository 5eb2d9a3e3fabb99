package ordeal

import (
	"crypto/sha256"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/internal/message"
)

const (
	// floodHeap is the pools and queues of a node, when all are full.
	floodHeap = 192 << 20
	// floodGoroutines is the messages that can wait for a verdict at once.
	floodGoroutines = 1<<14 + 512
	// orphanBytes is one author's share of the pool of orphans.
	orphanBytes = 12 << 20
)

// flood has each rogue send so many messages at once, and serves honest peers meanwhile.
func (s *siege) flood(rogueCount, count int, typ envelope.Type, payload func(i int) any) []*rogue {
	rogues, bursts := s.rogues(rogueCount), make([][]byte, rogueCount)
	for n, r := range rogues {
		r.join()
		for i := range count {
			bursts[n] = append(bursts[n], r.publication(message.Topic(typ), seqno(i), r.seal(typ, payload(i)))...)
		}
	}
	for n, r := range rogues {
		r.work.Go(func() { assert.NotNil(s.t, r.open(protocolGossip, bursts[n])) })
	}
	s.serves()
	s.within(floodHeap, floodGoroutines)
	for _, r := range rogues {
		r.work.Wait()
	}
	return rogues
}

func TestAFloodOfValidVotesStoresFew(t *testing.T) {
	s := besiege(t, childConfig{})
	proposal := call[envelope.ID](s.node, "Propose", 0)
	rogues := s.flood(scale(1, 8), scale(500, 8000), envelope.TypeVote, func(i int) any {
		return governance.Vote{Proposal: proposal, Stance: governance.Endorse, Reason: fmt.Sprint(i)}
	})
	s.until("each rogue's vote counted", func() bool { return call[int](s.node, "Voters", proposal) == len(rogues) })
	s.serves()
	assert.Less(t, s.within(floodHeap, floodGoroutines).Messages, 32+8*len(rogues))
	s.recovers(rogues...)
}

func TestAFloodOfOrphanVotesFillsOnlyItsShare(t *testing.T) {
	s := besiege(t, childConfig{})
	reason := strings.Repeat("x", scale(64<<10, 2<<10))
	rogues := s.flood(scale(1, 8), scale(250, 8000), envelope.TypeVote, func(i int) any {
		return governance.Vote{Proposal: sha256.Sum256(fmt.Append(nil, i)), Stance: governance.Endorse, Reason: reason}
	})
	s.dropped(gossip.DropOrphan, 1)
	s.serves()
	r := s.within(floodHeap, floodGoroutines)
	assert.LessOrEqual(t, r.Waiting*len(reason), min(len(rogues), 3)*orphanBytes)
	assert.Less(t, r.Messages, 32)
	s.recovers(rogues...)
}

func TestAFloodOfUnknownTypesIsNotStored(t *testing.T) {
	s := besiege(t, childConfig{})
	rogues := s.flood(scale(1, 8), scale(500, 8000), "GOSSIP_FROM_A_LATER_VERSION", func(i int) any { return map[string]int{"n": i} })
	s.dropped(gossip.DropRateLimit, 400)
	s.serves()
	assert.Less(t, s.within(floodHeap, floodGoroutines).Messages, 32)
	s.recovers(rogues...)
}

func TestAFloodOfRequestsStopsAtTheQuota(t *testing.T) {
	quota := scale[int64](1<<20, 64<<20)
	s := besiege(t, childConfig{MessageQuota: quota})
	// Each sends twice its share. A fourth would fill the half that requests may use.
	s.flood(3, int(quota/4>>13), envelope.TypeRequest, func(i int) any {
		return governance.Request{Title: fmt.Sprint(i), Body: strings.Repeat("x", 1<<13)}
	})
	s.dropped(gossip.DropQuota, 1)
	s.serves()
	assert.Less(t, s.within(floodHeap, floodGoroutines).MessageBytes, quota/2)
}

// GossipSub remembers the sender and sequence number of each message for minutes.
func TestLongSequenceNumbersAreNotRemembered(t *testing.T) {
	s := besiege(t, childConfig{})
	r := s.rogues(1)[0]
	r.join()
	stream, count := r.open(protocolGossip, nil), scale(64, 1000)
	pace := time.NewTicker(scale(time.Microsecond, 20*time.Millisecond)) // under the limit on a peer's bytes
	defer pace.Stop()
	for i := range count {
		<-pace.C
		must(stream.Write(r.publication(gossip.TopicVotes, fmt.Append(make([]byte, 256<<10), i), []byte("{}"))))
	}
	s.dropped(gossip.DropMalformed, count)
	s.within(8<<20, goroutinesPerPeer)
}

func TestAPeerThatFallsBehindOnGossipIsDisconnected(t *testing.T) {
	if testing.Short() {
		t.Skip("it publishes 80 MiB")
	}
	s := besiege(t, childConfig{})
	assert.NoError(t, s.honest.Close()) // it would only slow the test
	const size, most = 1 << 20, 256
	r, turns := s.rogues(1)[0], make(chan struct{}, most)
	// It reads one message in five, which keeps GossipSub's own timeout from ending the stream.
	r.SetStreamHandler(pubsub.GossipSubID_v11, func(stream network.Stream) {
		for range turns {
			_, _ = io.CopyN(io.Discard, stream, size)
		}
	})
	defer close(turns)
	r.join()
	r.open(protocolGossip, subscription(gossip.TopicProposals))
	for sent := 1; r.Network().Connectedness(r.node.ID) == network.Connected; sent++ {
		require.Less(t, sent, most)
		if s.node.request(strings.Repeat("x", size)); sent%5 == 0 {
			turns <- struct{}{}
		}
	}
	s.dropped(gossip.DropOverload, 1)
}
