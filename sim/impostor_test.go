package sim

import (
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

// Say signs a stream message with the node's key.
func (n *Node) Say(typ envelope.Type, payload any) []byte {
	env, err := envelope.Seal(n.Key(), typ, n.net.Now(), payload)
	if err != nil {
		panic(err)
	}
	return env.Bytes()
}

// Ask sends a request in the node's name, and ignores the answer.
func (n *Node) Ask(peer *Node, typ envelope.Type, payload any) {
	n.port.Request(peer.port.id, gossip.ProtocolSync, n.Say(typ, payload), func(gossip.Reply, error) {})
}

// Intercept has answer take the node's requests of one type. If it returns nil,
// the request is left waiting.
func (n *Node) Intercept(typ envelope.Type, answer func() []byte) {
	n.port.handler = impostor{n.port.handler, typ, answer}
}

type impostor struct {
	gossip.Handler
	typ    envelope.Type
	answer func() []byte
}

func (i impostor) Request(peer identity.ID, protocol gossip.Protocol, frame []byte, reply func(gossip.Reply)) {
	if env, err := envelope.Open(frame); err != nil || env.Type() != i.typ {
		i.Handler.Request(peer, protocol, frame, reply)
	} else if answer := i.answer(); answer != nil {
		reply(gossip.Reply{Frame: answer})
	}
}
