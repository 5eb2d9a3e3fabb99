package sim

import (
	"bytes"
	"io"
	"slices"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

// call is a request that waits for its reply.
type call struct {
	conn *conn
	done func(gossip.Reply, error) // nil once it has been called
}

func (p *port) Request(peer identity.ID, protocol gossip.Protocol, frame []byte, done func(gossip.Reply, error)) {
	near := p.find(peer)
	if near == nil {
		done(gossip.Reply{}, errReset)
		return
	}
	c, far := &call{near, done}, near.far
	near.calls = append(near.calls, c)
	server, handshake := far.port.node, protocol == gossip.ProtocolAuth
	if !handshake && !p.net.permits(p.node.behaviour.Asks, server, frame) {
		c.lose()
		return
	}
	p.net.traffic.Requests++
	c.cross(len(frame), func() {
		if !handshake && !p.net.permits(server.behaviour.Answers, p.node, frame) {
			c.lose()
			return
		}
		far.port.handler.Request(far.peer, protocol, frame, c.reply)
		if p.net.happens(p.net.faults.Duplication) {
			far.port.handler.Request(far.peer, protocol, frame, func(r gossip.Reply) { drain(r.Body) })
		}
	})
}

// cross takes bytes to the other end, or loses the call.
func (c *call) cross(size int, arrived func()) {
	net := c.conn.port.net
	if !net.carries(c.conn.port.node, c.conn.far.port.node) {
		c.lose()
		return
	}
	net.traffic.RequestBytes += int64(size)
	net.clock.after(net.latency(), nil, func() {
		if !c.conn.closed {
			arrived()
		}
	})
}

func (c *call) lose() {
	c.conn.port.net.clock.after(lossTimeout, nil, func() { c.finish(gossip.Reply{}, errUnreachable) })
}

func (c *call) reply(r gossip.Reply) {
	body := drain(r.Body)
	c.cross(len(r.Frame)+len(body), func() {
		if r.Frame == nil {
			c.finish(gossip.Reply{}, errReset)
			return
		}
		if r.Body != nil {
			r.Body = io.NopCloser(bytes.NewReader(body))
		}
		c.finish(r, nil)
	})
}

func (c *call) finish(r gossip.Reply, err error) {
	if done := c.done; done != nil {
		c.done = nil
		c.conn.calls = slices.DeleteFunc(c.conn.calls, func(other *call) bool { return other == c })
		done(r, err)
	}
}

// drain reads and closes a body. One that fails arrives cut short.
func drain(body io.ReadCloser) []byte {
	if body == nil {
		return nil
	}
	defer body.Close()
	data, _ := io.ReadAll(body)
	return data
}
