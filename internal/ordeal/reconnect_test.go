package ordeal

import (
	"sync/atomic"
	"testing"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/internal/peering"
)

func TestPeersThatReconnectInALoopLeaveNothingBehind(t *testing.T) {
	s := besiege(t, childConfig{})
	var requests, connections atomic.Int64
	rogues := s.rogues(scale(3, 12))
	for i, r := range rogues {
		r.authenticates()
		r.neverAnswers(&requests)
		if i%3 == 2 {
			r.proof.Checkpoints[0].Hash[0]++
		}
		r.work.Go(func() {
			for range scale(30, 400) {
				if r.Connect(r.ctx, r.node) != nil {
					continue
				}
				if connections.Add(1); i%3 > 0 { // the others leave before the handshake
					_ = r.ask(envelope.TypePeerListRequest, peering.PeerListRequest{})
				}
				_ = r.Network().ClosePeer(r.node.ID)
			}
		})
	}
	s.serves()
	for _, r := range rogues {
		r.work.Wait()
	}
	t.Logf("%d connections", connections.Load())
	s.dropped(gossip.DropBadProof, 1)
	s.recovers(rogues...)
	s.serves()
	s.within(16<<20, goroutinesPerPeer)
}
