package peering

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/message"
)

var errNotConnected = errors.New("the peer is not connected")

// Query is a request to a peer.
type Query struct {
	Protocol gossip.Protocol
	Type     envelope.Type
	Payload  any
}

// Call sends a query and decodes the answer, which must be of the type wanted.
// The body is nil but on the shard protocol, where the caller closes it.
func Call[R any](p *Peers, peer identity.ID, q Query, want envelope.Type, done func(*R, io.ReadCloser, error)) {
	p.Exchange(peer, q, func(reply gossip.Reply, err error) {
		if err != nil {
			done(nil, nil, err)
			return
		}
		var (
			m      *message.Message
			answer R
		)
		p.rig.Go(func() {
			if m, err = message.OpenOne(p.rig.Reader, reply.Frame); err == nil && m.Type() == want {
				err = m.Decode(&answer)
			}
		}, func() {
			reason := p.vet(peer, m, err)
			if reason == "" && m.Type() != want {
				reason = gossip.DropTopic
			}
			if reason == "" {
				done(&answer, reply.Body, nil)
				return
			}
			p.rig.Drop(reason, peer, err)
			closeBody(reply.Body)
			done(nil, nil, fmt.Errorf("the peer's answer was dropped: %s", reason))
		})
	})
}

// Exchange sends a query and hands over the answer unopened.
func (p *Peers) Exchange(peer identity.ID, q Query, done func(gossip.Reply, error)) {
	l := p.links[peer]
	if l == nil || !l.authenticated || p.rig.Closing() {
		p.rig.Post(func() { done(gossip.Reply{}, errNotConnected) })
		return
	}
	// A peer that is on another accepted version is spoken to in that one.
	versions := p.Versions()
	version := versions.Speaks
	if versions.Accepts(l.version) {
		version = min(version, l.version)
	}
	var (
		seal  = p.sealer(version)
		frame []byte
		err   error
	)
	l.calls++
	finish := func(reply gossip.Reply, err error) {
		l.calls--
		if err == nil {
			l.failingSince = time.Time{}
		} else if l.failingSince.IsZero() {
			l.failingSince = p.rig.Loop.Now()
		}
		done(reply, err)
	}
	p.rig.Go(func() { frame, err = seal(q.Type, q.Payload) }, func() {
		if err != nil {
			finish(gossip.Reply{}, err)
			return
		}
		p.request(peer, q.Protocol, frame, finish)
	})
}

// request is Transport.Request with the answer on the loop.
func (p *Peers) request(peer identity.ID, protocol gossip.Protocol, frame []byte, done func(gossip.Reply, error)) {
	p.Transport.Request(peer, protocol, frame, func(reply gossip.Reply, err error) {
		p.rig.Post(func() { done(reply, err) })
	})
}

// sealer returns a function that seals a stream message off the loop.
func (p *Peers) sealer(version int) func(envelope.Type, any) ([]byte, error) {
	key, now := p.rig.Key, p.rig.Now()
	return func(typ envelope.Type, payload any) ([]byte, error) {
		env, err := envelope.Seal(key, typ, now, payload)
		if err != nil {
			return nil, err
		}
		m, err := p.rig.Reader.Read(env.WithVersion(version))
		if err != nil {
			return nil, err
		}
		return message.Wire(m.Envelope), nil
	}
}

// vet applies the rules for every live stream message. err is from opening it.
func (p *Peers) vet(peer identity.ID, m *message.Message, err error) gossip.Reason {
	if err != nil {
		return message.ReasonFor(err)
	}
	if m.From() != peer {
		return gossip.DropForged
	}
	p.Heard(peer, m.Time())
	switch {
	case !p.Versions().Accepts(m.Version()):
		return gossip.DropVersion
	case m.CheckLive(p.rig.Now()) != nil:
		return gossip.DropTime
	}
	if l := p.links[peer]; l != nil {
		l.version = m.Version()
	}
	return ""
}

func closeBody(body io.ReadCloser) {
	if body != nil {
		_ = body.Close() // nothing was written to it
	}
}
