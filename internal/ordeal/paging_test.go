package ordeal

import (
	"encoding/json"
	"sync/atomic"
	"testing"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/catchup"
	"github.com/valence-go/valence/internal/peering"
)

// pagesForEver answers each request with a page of rubbish, and promises more.
func (r *rogue) pagesForEver(pages *atomic.Int64) {
	r.serve(gossip.ProtocolSync, func(request *envelope.Envelope) []byte {
		if request.Type() == envelope.TypePeerListRequest {
			list := peering.PeerList{HasMore: true, Peers: []peering.ListedPeer{{ID: identity.Generate().ID()}}}
			return framed(r.seal(envelope.TypePeerListResponse, list))
		}
		return framed(r.seal(envelope.TypeSyncResponse, catchup.Response{
			HasMore: true, NextTimestamp: pages.Add(1), Messages: []json.RawMessage{[]byte(`{}`)},
		}))
	})
}

// neverAnswers takes each request, and says nothing until the rogue leaves.
func (r *rogue) neverAnswers(requests *atomic.Int64) {
	r.serve(gossip.ProtocolSync, func(request *envelope.Envelope) []byte {
		if request.Type() == envelope.TypeSyncRequest {
			requests.Add(1)
		}
		<-r.ctx.Done()
		return nil
	})
}

func TestPeersThatPageForEverDoNotStopSync(t *testing.T) {
	s := besiege(t, childConfig{})
	var pages atomic.Int64
	rogues := s.rogues(scale(1, 56))
	for _, r := range rogues {
		r.pagesForEver(&pages)
		r.join()
	}
	s.dropped(gossip.DropMalformed, scale(100, 20_000))
	s.serves()
	s.within(32<<20, len(rogues)*goroutinesPerPeer)
	t.Logf("%d pages", pages.Load())
	s.recovers(rogues...)
}

func TestPeersThatNeverAnswerDoNotStopSync(t *testing.T) {
	s := besiege(t, childConfig{})
	var requests atomic.Int64
	rogues := s.rogues(scale(4, 56))
	for _, r := range rogues {
		r.neverAnswers(&requests)
		r.join()
	}
	s.until("rounds are stalled", func() bool { return requests.Load() >= scale[int64](1, 3) })
	s.serves()
	s.within(32<<20, len(rogues)*goroutinesPerPeer)
	s.recovers(rogues...)
}
