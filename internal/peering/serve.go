package peering

import (
	"io"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/message"
)

const (
	maxEarlyRequests = 4
	// maxServing bounds the answers being prepared for one peer.
	maxServing = 32
	// A page of sync takes megabytes to prepare, so there are fewer of those: for
	// one peer, and for all at once.
	maxPaging, pagesAtOnce = 8, 4
)

// Reply is the answer to a request.
type Reply struct {
	Type    envelope.Type
	Payload any
	// Body follows the envelope as raw bytes.
	Body io.ReadCloser
	// Whole, if set, is sent in place of a new envelope.
	Whole []byte
}

// Respond answers a request with what prepare returns. prepare runs off the
// loop and is told the peer's version. If it is nil or fails, the stream is reset.
type Respond func(prepare func(version int) (Reply, error))

// With answers with a payload that is ready.
func (r Respond) With(typ envelope.Type, payload any) {
	r(func(int) (Reply, error) { return Reply{Type: typ, Payload: payload}, nil })
}

// service decodes a request off the loop, and returns what handles it on the loop.
type service struct {
	protocol gossip.Protocol
	decode   func(*message.Message) (func(identity.ID, Respond), error)
}

// Serve has handle answer requests of one type. It must respond once.
func Serve[Q any](p *Peers, protocol gossip.Protocol, typ envelope.Type, handle func(identity.ID, *Q, Respond)) {
	p.services[typ] = service{protocol, func(m *message.Message) (func(identity.ID, Respond), error) {
		var request Q
		err := m.Decode(&request)
		return func(peer identity.ID, respond Respond) { handle(peer, &request, respond) }, err
	}}
}

// Request handles the frame that opened a stream.
func (p *Peers) Request(peer identity.ID, protocol gossip.Protocol, frame []byte, reply func(gossip.Reply)) {
	refuse := func(reason gossip.Reason, cause error) {
		p.rig.Drop(reason, peer, cause)
		reply(gossip.Reply{})
	}
	l := p.links[peer]
	switch {
	case l != nil && protocol == gossip.ProtocolAuth:
		p.answer(l, frame, reply)
	case len(frame) > gossip.MaxRequest:
		refuse(gossip.DropTooLarge, nil)
	case l == nil || !l.authenticated && len(l.early) >= maxEarlyRequests:
		refuse(gossip.DropUnauthenticated, nil)
	case !l.authenticated:
		// Its half of the handshake may well be done. Nothing is read until ours is.
		l.early = append(l.early, func() { p.Request(peer, protocol, frame, reply) })
	case l.serving >= maxServing:
		refuse(gossip.DropOverload, nil)
	default:
		l.serving++
		p.serve(l, protocol, frame, func(r gossip.Reply) {
			l.serving--
			reply(r)
		})
	}
}

func (p *Peers) serve(l *link, protocol gossip.Protocol, frame []byte, reply func(gossip.Reply)) {
	var (
		m      *message.Message
		handle func(identity.ID, Respond)
		err    error
	)
	p.rig.Go(func() {
		if m, err = message.OpenOne(p.rig.Reader, frame); err != nil {
			return
		}
		if s := p.services[m.Type()]; s.protocol == protocol {
			handle, err = s.decode(m)
		}
	}, func() {
		reason := p.vet(l.id, m, err)
		if reason == "" && handle == nil {
			reason = gossip.DropTopic
		}
		if reason == "" && m.Type() == envelope.TypeSyncRequest && l.paging >= maxPaging {
			reason = gossip.DropOverload
		}
		if reason != "" {
			p.rig.Drop(reason, l.id, err)
			reply(gossip.Reply{})
			return
		}
		answer := func(reply func(gossip.Reply)) {
			handle(l.id, func(prepare func(int) (Reply, error)) { p.respond(m.Version(), prepare, reply) })
		}
		if m.Type() == envelope.TypeSyncRequest {
			p.page(l, answer, reply)
		} else {
			answer(reply)
		}
	})
}

// page answers a sync request when its turn comes.
func (p *Peers) page(l *link, answer func(func(gossip.Reply)), reply func(gossip.Reply)) {
	if !p.live(l) {
		reply(gossip.Reply{})
		return
	}
	l.paging++
	p.pages.enter(l, func(done func()) {
		answer(func(r gossip.Reply) {
			l.paging--
			reply(r)
			done()
		})
	}, func() { reply(gossip.Reply{}) })
}

func (p *Peers) respond(version int, prepare func(int) (Reply, error), reply func(gossip.Reply)) {
	if prepare == nil {
		reply(gossip.Reply{})
		return
	}
	var (
		seal = p.sealer(version)
		r    Reply
		err  error
	)
	p.rig.Go(func() {
		if r, err = prepare(version); err == nil && r.Whole == nil {
			r.Whole, err = seal(r.Type, r.Payload)
		}
	}, func() {
		if err != nil {
			p.rig.Log.Warn("cannot answer a peer", "error", err)
			closeBody(r.Body)
			r = Reply{}
		}
		reply(gossip.Reply{Frame: r.Whole, Body: r.Body})
	})
}
