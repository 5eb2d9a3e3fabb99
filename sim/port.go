package sim

import (
	"errors"
	"slices"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/validators"
)

var (
	errUnreachable = errors.New("no answer")
	errReset       = errors.New("the stream was reset")
)

// port is a node's Transport.
type port struct {
	node    *Node
	net     *Network
	id      identity.ID
	handler gossip.Handler // nil unless it is started
	topics  []gossip.Topic
	conns   []*conn
	// machines holds the index of the node behind each of conns, which spares a
	// broadcast from visiting those that have it.
	machines []int32

	consensusKey identity.Signer
	seats        validators.Peers
}

// conn is one end of a connection.
type conn struct {
	port     *port
	far      *conn
	peer     identity.ID
	admitted bool // this end has admitted the far one
	closed   bool
	calls    []*call
}

func (p *port) Start(self identity.Signer, h gossip.Handler) error {
	p.id, p.handler, p.topics = self.ID(), h, h.Topics()
	return nil
}

func (p *port) Close() error {
	for len(p.conns) > 0 {
		p.conns[0].close()
	}
	p.handler = nil
	return nil
}

func (p *port) Addrs() []string { return []string{address(p.node.ip, p.id)} }

func (p *port) Identify(addr string) (identity.ID, error) {
	_, id, err := parseAddress(addr)
	return id, err
}

func (p *port) find(peer identity.ID) *conn {
	for _, c := range p.conns {
		if c.peer == peer {
			return c
		}
	}
	return nil
}

func (p *port) Admit(peer identity.ID) {
	if c := p.find(peer); c != nil {
		c.admitted = true
	}
}

func (p *port) Disconnect(peer identity.ID) {
	if c := p.find(peer); c != nil {
		c.close()
	}
}

func (p *port) Dial(peer identity.ID, addrs []string, done func(error)) {
	p.net.clock.after(p.net.latency()+p.net.latency(), nil, func() {
		if p.handler != nil && (p.find(peer) != nil || p.connect(peer, addrs)) {
			done(nil)
			return
		}
		p.net.clock.after(lossTimeout, nil, func() { done(errUnreachable) })
	})
}

func (p *port) connect(peer identity.ID, addrs []string) bool {
	for _, addr := range addrs {
		ip, _, _ := parseAddress(addr) // a bad address finds no machine
		machine := p.net.machines[ip]
		if machine == nil || machine.port.handler == nil || machine.port.id != peer || machine == p.node || !p.net.carries(p.node, machine) {
			continue
		}
		q := machine.port
		near, far := &conn{port: p, peer: q.id}, &conn{port: q, peer: p.id}
		near.far, far.far = far, near
		p.conns, q.conns = append(p.conns, near), append(q.conns, far)
		p.machines, q.machines = append(p.machines, int32(q.node.index)), append(q.machines, int32(p.node.index))
		p.handler.Connected(q.id, gossip.Link{Remote: q.node.ip})
		q.handler.Connected(p.id, gossip.Link{Remote: p.node.ip, Inbound: true})
		p.showProof(q)
		q.showProof(p)
		return true
	}
	return false
}

func (c *conn) close() {
	for _, end := range [...]*conn{c, c.far} {
		end.closed = true
		i := slices.Index(end.port.conns, end)
		end.port.conns, end.port.machines = slices.Delete(end.port.conns, i, i+1), slices.Delete(end.port.machines, i, i+1)
		end.port.handler.Disconnected(end.peer)
		end.port.reseat(end.port.seats.Disconnect(string(end.peer[:])))
		for len(end.calls) > 0 {
			end.calls[0].finish(gossip.Reply{}, errReset)
		}
	}
}
