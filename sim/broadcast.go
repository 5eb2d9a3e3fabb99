package sim

import (
	"math/big"
	"slices"

	"github.com/valence-go/valence/gossip"
)

// broadcast is one published message on its way through the network.
type broadcast struct {
	topic gossip.Topic
	wire  []byte
	// reached has a bit for each machine that has it, or has it on the way.
	reached big.Int
}

func (p *port) Publish(topic gossip.Topic, wire []byte) {
	b := &broadcast{topic: topic, wire: wire}
	b.mark(p.node, 1)
	p.forward(b)
}

func (b *broadcast) mark(n *Node, bit uint) { b.reached.SetBit(&b.reached, n.index, bit) }

// forward sends to each subscriber that lacks the message. Leaving out the copies
// that a peer would discard unread is what keeps a large network quick.
func (p *port) forward(b *broadcast) {
	for i, machine := range p.machines {
		if b.reached.Bit(int(machine)) == 1 {
			continue
		}
		c, to := p.conns[i], p.net.nodes[machine]
		if !slices.Contains(to.port.topics, b.topic) || !p.net.permits(p.node.behaviour.Forwards, to, b.wire) || !p.net.carries(p.node, to) {
			continue
		}
		if !c.far.admitted {
			c.far.port.handler.Dropped(gossip.DropUnauthenticated, 1)
			continue
		}
		b.mark(to, 1)
		p.net.send(func() { c.far.receive(b) })
	}
}

func (c *conn) receive(b *broadcast) {
	p := c.port
	if c.closed {
		b.mark(p.node, 0)
		return
	}
	p.net.traffic.Broadcasts++
	p.net.traffic.BroadcastBytes += int64(len(b.wire))
	p.handler.Gossip(c.peer, b.topic, b.wire, func(verdict gossip.Verdict) {
		if verdict == gossip.Accept {
			p.forward(b)
		}
	})
}
