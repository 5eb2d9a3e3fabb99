package valence_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/gossip/p2p"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/vdf"
)

// stranger is a peer on real libp2p that does only what a test tells it to. It
// serves no sync unless told to, so what a node gets from it came by gossip.
type stranger struct {
	gossip.Transport
	t     testing.TB
	key   *identity.Key
	proof vdf.Proof
	node  *valence.Node
	// serve, if set, answers requests in place of an honest handshake alone.
	serve func(protocol gossip.Protocol, frame []byte) (gossip.Reply, bool)
}

func newStranger(t testing.TB, node *valence.Node) *stranger {
	s := &stranger{Transport: must(p2p.New(p2p.Config{})), t: t, key: identity.Generate(), node: node}
	s.proof = must(vdf.Compute(t.Context(), s.key.ID().PublicKey(), difficulty))
	t.Cleanup(func() { assert.NoError(t, s.Close()) })
	return s
}

func (s *stranger) dial() {
	require.NoError(s.t, s.Start(s.key, strangerHandler{s}))
	dialled := make(chan error)
	s.Dial(s.node.ID(), s.node.Addrs(), func(err error) { dialled <- err })
	require.NoError(s.t, <-dialled)
	s.Admit(s.node.ID())
}

// join dials, and returns once the node hears the stranger on every topic.
func (s *stranger) join(ctx context.Context) *stranger {
	events := s.node.Events(ctx)
	s.dial()
	next[gossip.PeerJoined](s.t, events)
	for _, topic := range gossip.Topics() {
		s.until(ctx, gossip.DropMalformed, func() { s.Publish(topic, []byte("anyone there")) })
	}
	return s
}

// until repeats an action until the node has dropped one more for the reason.
// A drop is no event, and gossip is lost until subscriptions have crossed.
func (s *stranger) until(ctx context.Context, reason gossip.Reason, act func()) {
	drops := func() uint64 { return must(s.node.Status(ctx)).Drops[reason] }
	retry := time.NewTicker(20 * time.Millisecond)
	defer retry.Stop()
	for before := drops(); drops() == before; <-retry.C {
		act()
	}
}

func (s *stranger) seal(typ envelope.Type, payload any) *envelope.Envelope {
	return must(envelope.Seal(s.key, typ, time.Now(), payload))
}

func (s *stranger) need(title string) *envelope.Envelope {
	return s.seal(envelope.TypeRequest, governance.Request{Title: title})
}

func (s *stranger) ask(protocol gossip.Protocol, frame []byte) (answer []byte, _ error) {
	done := make(chan error)
	s.Request(s.node.ID(), protocol, frame, func(reply gossip.Reply, err error) {
		answer = reply.Frame
		done <- err
	})
	err := <-done
	return answer, err
}

type strangerHandler struct{ *stranger }

func (strangerHandler) Connected(identity.ID, gossip.Link) {}
func (strangerHandler) Disconnected(identity.ID)           {}
func (strangerHandler) Discovered(identity.ID, []string)   {}
func (strangerHandler) Topics() []gossip.Topic             { return gossip.Topics() }
func (strangerHandler) Dropped(gossip.Reason, int)         {}

func (strangerHandler) Gossip(_ identity.ID, _ gossip.Topic, _ []byte, verdict func(gossip.Verdict)) {
	verdict(gossip.Ignore)
}

func (h strangerHandler) Request(peer identity.ID, protocol gossip.Protocol, frame []byte, reply func(gossip.Reply)) {
	if h.serve != nil {
		if answer, served := h.serve(protocol, frame); served {
			reply(answer)
			return
		}
	}
	answer, _ := peering.Answer(h.key, h.proof, peer, frame) // anything but a challenge gets none
	reply(gossip.Reply{Frame: answer})
}
