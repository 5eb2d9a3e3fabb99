package p2p

import (
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"google.golang.org/protobuf/proto"

	"github.com/valence-go/valence/gossip"
)

// maxBacklog bounds the gossip that waits for one peer. GossipSub counts only
// messages, and has no way to take any back, so a peer this far behind is
// disconnected. Sync brings it the rest when it returns.
const maxBacklog = 64 << 20

// dropTracer counts what GossipSub would drop in silence, and what it has queued.
type dropTracer struct{ s *session }

func (t dropTracer) RejectMessage(_ *pubsub.Message, reason string) {
	switch reason {
	case pubsub.RejectValidationQueueFull, pubsub.RejectValidationThrottled:
		t.s.dropped(gossip.DropOverload, 1)
	case pubsub.RejectInvalidSignature, pubsub.RejectMissingSignature:
		t.s.dropped(gossip.DropForged, 1)
	}
}

func (t dropTracer) DropRPC(rpc *pubsub.RPC, _ peer.ID) {
	t.s.dropped(gossip.DropOverload, len(rpc.Publish))
}

func (t dropTracer) SendRPC(rpc *pubsub.RPC, to peer.ID) { t.queued(to, weight(rpc)) }

func (t dropTracer) SendRPCCompleted(rpc *pubsub.RPC, to peer.ID, _ time.Duration) {
	t.queued(to, -weight(rpc))
}

// OnClosedOutboundStream follows the loss of a peer's queue.
func (t dropTracer) OnClosedOutboundStream(to peer.ID) {
	if l, _ := t.s.find(to); l != nil {
		l.backlog.Store(0)
	}
}

func (t dropTracer) queued(to peer.ID, bytes int64) {
	if l, _ := t.s.find(to); l != nil && l.backlog.Add(bytes) > maxBacklog {
		t.s.dropped(gossip.DropOverload, 1)
		t.s.disconnect(to)
	}
}

// weight is about what a queued RPC holds in memory. The ids that it asks for are
// the peer's own choice, of any length and number.
func weight(rpc *pubsub.RPC) int64 {
	const idOverhead = 32
	bytes := proto.Size(rpc.Control)
	for _, want := range rpc.GetControl().GetIwant() {
		bytes += idOverhead * len(want.MessageIDs)
	}
	for _, m := range rpc.Publish {
		bytes += len(m.Data)
	}
	return int64(bytes)
}

func (dropTracer) OnNewOutboundStream(peer.ID, protocol.ID) {}
func (dropTracer) Join(string)                              {}
func (dropTracer) Leave(string)                             {}
func (dropTracer) Graft(peer.ID, string)                    {}
func (dropTracer) Prune(peer.ID, string)                    {}
func (dropTracer) ValidateMessage(*pubsub.Message)          {}
func (dropTracer) DeliverMessage(*pubsub.Message)           {}
func (dropTracer) DuplicateMessage(*pubsub.Message)         {}
func (dropTracer) ThrottlePeer(peer.ID)                     {}
func (dropTracer) RecvRPC(*pubsub.RPC)                      {}
func (dropTracer) UndeliverableMessage(*pubsub.Message)     {}
