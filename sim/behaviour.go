package sim

import (
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/internal/message"
)

// Behaviour is how a node departs from the protocol. Its zero value is honest.
// Its functions run inside the simulation, and must not call a node's methods.
type Behaviour struct {
	// Forwards decides which broadcasts the node sends to which peer.
	Forwards func(to *Node, m *envelope.Envelope) bool
	// Asks decides which of the node's requests go out, and Answers which of its
	// peers' requests it serves. Neither sees the handshake.
	Asks, Answers func(peer *Node, request *envelope.Envelope) bool
	// LosesShards makes every shard on the node's disk read as zeros.
	LosesShards bool
}

// Behave changes the node's behaviour from now on.
func (n *Node) Behave(b Behaviour) { n.behaviour = b }

// Discarder returns the behaviour of a keeper that takes shards and claims to
// hold them, but keeps none of their bytes.
func Discarder() Behaviour {
	return Behaviour{
		LosesShards: true,
		// An honest node would find its loss by auditing others, and own up.
		Asks: func(_ *Node, request *envelope.Envelope) bool { return request.Type() != envelope.TypeShardQuery },
	}
}

// permits applies one of a Behaviour's filters. What is no envelope passes.
func (net *Network) permits(filter func(*Node, *envelope.Envelope) bool, peer *Node, wire []byte) bool {
	if filter == nil {
		return true
	}
	m, err := message.OpenOne(net.reader, wire)
	return err != nil || filter(peer, m.Envelope)
}

// Broadcast sends any bytes to the node's peers, as if the node were relaying
// them. The node itself does not see them.
func (n *Node) Broadcast(topic gossip.Topic, wire []byte) { n.port.Publish(topic, wire) }
