package core

import (
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

// handler moves what a Transport reports onto the loop.
type handler struct{ n *Node }

func (h handler) Connected(peer identity.ID, link gossip.Link) {
	h.n.Rig.Post(func() { h.n.Peers.Connected(peer, link) })
}

func (h handler) Disconnected(peer identity.ID) {
	h.n.Rig.Post(func() { h.n.Peers.Disconnected(peer) })
}

func (h handler) Discovered(peer identity.ID, addrs []string) {
	h.n.Rig.Post(func() { h.n.Peers.Discovered(peer, addrs) })
}

func (handler) Topics() []gossip.Topic { return gossip.Topics() }

func (h handler) Gossip(peer identity.ID, topic gossip.Topic, wire []byte, verdict func(gossip.Verdict)) {
	a := &arrival{route: gossiped, peer: peer, topic: topic, wire: wire, verdict: verdict}
	h.n.Rig.Post(func() { h.n.hear(a) })
}

func (h handler) Request(peer identity.ID, protocol gossip.Protocol, frame []byte, reply func(gossip.Reply)) {
	h.n.Rig.Post(func() { h.n.Peers.Request(peer, protocol, frame, reply) })
}

func (h handler) Dropped(reason gossip.Reason, count int) {
	if h.n.dropped.add(reason, count) {
		h.n.Rig.Post(h.n.countDrops)
	}
}

// consensusHandler is the handler of a node that runs an engine.
type consensusHandler struct{ handler }

func (n *Node) handler() gossip.Handler {
	switch {
	case n.Ledger != nil:
		return ledgerHandler{consensusHandler{handler{n}}}
	case n.Arbiter != nil:
		return consensusHandler{handler{n}}
	}
	return handler{n}
}

func (h consensusHandler) Frame(peer identity.ID, frame []byte, done func()) {
	h.n.Rig.Post(func() {
		h.n.Arbiter.Receive(peer, frame)
		done()
	})
}

func (h consensusHandler) Seated(peer identity.ID, seat gossip.Seat) {
	h.n.Rig.Post(func() { h.n.Peers.Seated(peer, seat) })
}

// ledgerHandler is the handler of a node with a genesis.
type ledgerHandler struct{ consensusHandler }

func (ledgerHandler) Topics() []gossip.Topic { return append(gossip.Topics(), gossip.TopicLedger) }

func (h ledgerHandler) Gossip(peer identity.ID, topic gossip.Topic, wire []byte, verdict func(gossip.Verdict)) {
	if topic != gossip.TopicLedger {
		h.consensusHandler.Gossip(peer, topic, wire, verdict)
		return
	}
	h.n.Rig.Post(func() { h.n.Ledger.Gossip(peer, wire, verdict) })
}
