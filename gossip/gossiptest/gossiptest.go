// Package gossiptest checks that a [gossip.Transport] keeps its contract.
package gossiptest

import (
	"bytes"
	"io"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

// Run runs the suite. Each call of create returns a new Transport that has not
// been started, and that can reach the others of the same test.
func Run(t *testing.T, create func(t *testing.T) gossip.Transport) {
	for _, part := range []struct {
		name string
		test func(*testing.T, starter)
	}{
		{"ConnectionsAreReportedAndProven", connectionsAreReportedAndProven},
		{"RequestsAreAnswered", requestsAreAnswered},
		{"OnlyAdmittedPeersAreHeard", onlyAdmittedPeersAreHeard},
		{"OnlyAcceptedGossipIsRelayed", onlyAcceptedGossipIsRelayed},
		{"OnlySubscribersHearATopic", onlySubscribersHearATopic},
		{"CloseAndStartAgain", closeAndStartAgain},
	} {
		t.Run(part.name, func(t *testing.T) {
			part.test(t, func(more ...gossip.Topic) *endpoint { return start(t, create(t), more...) })
		})
	}
}

type starter func(more ...gossip.Topic) *endpoint

func connectionsAreReportedAndProven(t *testing.T, next starter) {
	a, b := next(), next()
	named, err := a.Identify(b.Addrs()[0])
	require.NoError(t, err)
	assert.Equal(t, b.id, named)
	_, err = a.Identify("not an address")
	require.Error(t, err)
	require.Error(t, a.dial(identity.Generate().ID(), b.Addrs()), "the far end must prove the key that was dialled")

	for range 2 {
		a.connect(b)
		require.NoError(t, a.dial(b.id, nil), "dialling a connected peer")
		a.Disconnect(b.id)
		assert.Equal(t, b.id, receive(t, a.left))
		assert.Equal(t, a.id, receive(t, b.left))
	}
	_, err = a.request(b.id, gossip.ProtocolSync, []byte("hello"))
	require.Error(t, err, "a request never dials")
}

func requestsAreAnswered(t *testing.T, next starter) {
	a, b := next(), next()
	a.connect(b)
	reply, err := b.request(a.id, gossip.ProtocolAuth, []byte("5"))
	require.NoError(t, err, "the handshake comes before admission")
	assert.Equal(t, "xxxxx", string(reply.Frame))

	a.Admit(b.id)
	b.Admit(a.id)
	reply, err = a.request(b.id, gossip.ProtocolSync, []byte(strconv.Itoa(envelope.MaxSize)))
	require.NoError(t, err)
	assert.Len(t, reply.Frame, envelope.MaxSize)
	_, err = a.request(b.id, gossip.ProtocolSync, []byte("refuse"))
	require.Error(t, err, "a Reply with no Frame resets the stream")

	reply, err = a.request(b.id, gossip.ProtocolShard, []byte("1"))
	require.NoError(t, err)
	defer reply.Body.Close()
	size, err := io.Copy(io.Discard, reply.Body)
	require.NoError(t, err)
	assert.EqualValues(t, bodySize, size)
}

func onlyAdmittedPeersAreHeard(t *testing.T, next starter) {
	a, b := next(), next()
	a.connect(b)
	a.Admit(b.id)
	repeatUntil(t, b.unauthenticated, func() { a.Publish(gossip.TopicVotes, []byte("early")) })
	assert.Empty(t, b.heard)

	b.Admit(a.id)
	a.reach(b)
	largest := bytes.Repeat([]byte("x"), envelope.MaxSize)
	for _, topic := range gossip.Topics() {
		a.Publish(topic, largest)
		got := b.hear(func(h broadcast) bool { return len(h.wire) == len(largest) })
		assert.Equal(t, [2]string{a.id.String(), string(topic)}, [2]string{got.peer.String(), string(got.topic)})
	}
	assert.Empty(t, a.heard, "a publisher does not hear itself")
}

func onlyAcceptedGossipIsRelayed(t *testing.T, next starter) {
	a, b, c := next(), next(), next()
	for _, end := range []*endpoint{a, c} {
		end.connect(b)
		end.Admit(b.id)
		b.Admit(end.id)
	}
	a.reach(c)
	for _, text := range []string{"ignore", "reject"} {
		a.Publish(gossip.TopicVotes, []byte(text))
		b.hear(func(h broadcast) bool { return string(h.wire) == text })
	}
	a.Publish(gossip.TopicVotes, []byte("last"))
	last := c.hear(func(h broadcast) bool {
		require.NotContains(t, []string{"ignore", "reject"}, string(h.wire))
		return string(h.wire) == "last"
	})
	assert.Equal(t, b.id, last.peer, "the peer is the one that forwarded it")
}

func onlySubscribersHearATopic(t *testing.T, next starter) {
	a, b, c, plain := next(gossip.TopicLedger), next(gossip.TopicLedger), next(gossip.TopicLedger), next()
	for _, end := range []*endpoint{a, c, plain} {
		end.connect(b)
		end.Admit(b.id)
		b.Admit(end.id)
	}
	relayed := repeatUntil(t, c.heard, func() { a.Publish(gossip.TopicLedger, []byte("transaction")) })
	assert.Equal(t, broadcast{b.id, gossip.TopicLedger, []byte("transaction")}, relayed)
	first := repeatUntil(t, plain.heard, func() {
		b.Publish(gossip.TopicLedger, []byte("transaction"))
		b.Publish(gossip.TopicVotes, []byte("vote"))
	})
	assert.Equal(t, gossip.TopicVotes, first.topic)
	for len(plain.heard) > 0 {
		assert.Equal(t, gossip.TopicVotes, (<-plain.heard).topic)
	}
}

func closeAndStartAgain(t *testing.T, next starter) {
	a, b := next(), next()
	a.connect(b)
	pending := make(chan error, 1)
	a.Request(b.id, gossip.ProtocolAuth, []byte("stall"), func(_ gossip.Reply, err error) { pending <- err })
	require.NoError(t, a.Close())
	require.Len(t, pending, 1, "pending callbacks have run")
	require.Error(t, <-pending)
	require.NoError(t, a.Close(), "a second Close")
	assert.Equal(t, a.id, receive(t, b.left))
	require.Error(t, a.dial(b.id, b.Addrs()))

	start(t, a.Transport).connect(b)
}
