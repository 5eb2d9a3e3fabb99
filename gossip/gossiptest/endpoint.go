package gossiptest

import (
	"bytes"
	"io"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

const (
	// patience only ends a test that has failed.
	patience = 2 * time.Minute
	bodySize = 9 << 20
	backlog  = 1 << 12
)

// endpoint is a started Transport, with a Handler that records what it is told.
type endpoint struct {
	gossip.Transport
	recorder
	t  *testing.T
	id identity.ID
}

type recorder struct {
	joined          chan joining
	left            chan identity.ID
	heard           chan broadcast
	unauthenticated chan int
}

type joining struct {
	peer    identity.ID
	inbound bool
}

type broadcast struct {
	peer  identity.ID
	topic gossip.Topic
	wire  []byte
}

// start joins the usual topics, and any more.
func start(t *testing.T, transport gossip.Transport, more ...gossip.Topic) *endpoint {
	key := identity.Generate()
	e := &endpoint{Transport: transport, t: t, id: key.ID(), recorder: recorder{
		make(chan joining, backlog), make(chan identity.ID, backlog), make(chan broadcast, backlog), make(chan int, backlog),
	}}
	h := handler{e.recorder, append(gossip.Topics(), more...)}
	// The wrapper is a signer that does not give up its secret.
	require.NoError(t, transport.Start(struct{ identity.Signer }{key}, h))
	t.Cleanup(func() { assert.NoError(t, transport.Close()) })
	return e
}

type handler struct {
	recorder
	topics []gossip.Topic
}

func (h handler) Topics() []gossip.Topic { return h.topics }

func (h handler) Connected(peer identity.ID, link gossip.Link) {
	h.joined <- joining{peer, link.Inbound}
}
func (h handler) Disconnected(peer identity.ID)    { h.left <- peer }
func (h handler) Discovered(identity.ID, []string) {}

func (h handler) Dropped(reason gossip.Reason, count int) {
	if reason == gossip.DropUnauthenticated {
		h.unauthenticated <- count
	}
}

func (h handler) Gossip(peer identity.ID, topic gossip.Topic, wire []byte, verdict func(gossip.Verdict)) {
	switch string(wire) {
	case "ignore":
		verdict(gossip.Ignore)
	case "reject":
		verdict(gossip.Reject)
	default:
		verdict(gossip.Accept)
	}
	h.heard <- broadcast{peer, topic, wire}
}

// Request answers a number with a frame of that length.
func (h handler) Request(_ identity.ID, protocol gossip.Protocol, frame []byte, reply func(gossip.Reply)) {
	var r gossip.Reply
	if size, err := strconv.Atoi(string(frame)); err == nil {
		r.Frame = bytes.Repeat([]byte("x"), size)
	}
	if protocol == gossip.ProtocolShard {
		r.Body = io.NopCloser(bytes.NewReader(make([]byte, bodySize)))
	}
	if string(frame) != "stall" {
		reply(r)
	}
}

func receive[T any](t *testing.T, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(patience):
		t.Fatalf("no %T came", value)
	}
	return value
}

// repeatUntil is for broadcasts, which may be lost until a mesh has formed.
func repeatUntil[T any](t *testing.T, arrived <-chan T, send func()) (value T) {
	t.Helper()
	for deadline := time.After(patience); ; {
		send()
		select {
		case value = <-arrived:
			return value
		case <-deadline:
			t.Fatalf("no %T came", value)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

func (e *endpoint) dial(peer identity.ID, addrs []string) error {
	result := make(chan error, 1)
	e.Dial(peer, addrs, func(err error) { result <- err })
	return receive(e.t, result)
}

func (e *endpoint) connect(to *endpoint) {
	require.NoError(e.t, e.dial(to.id, to.Addrs()))
	require.Len(e.t, e.joined, 1, "Connected comes before the dial succeeds")
	require.Equal(e.t, joining{to.id, false}, <-e.joined)
	require.Equal(e.t, joining{e.id, true}, receive(e.t, to.joined))
}

func (e *endpoint) request(peer identity.ID, protocol gossip.Protocol, frame []byte) (reply gossip.Reply, _ error) {
	result := make(chan error, 1)
	e.Request(peer, protocol, frame, func(r gossip.Reply, err error) {
		reply = r
		result <- err
	})
	err := receive(e.t, result)
	return reply, err
}

// reach returns once broadcasts on every topic get to the other endpoint.
func (e *endpoint) reach(to *endpoint) {
	for _, topic := range gossip.Topics() {
		for repeatUntil(e.t, to.heard, func() { e.Publish(topic, []byte("anyone there")) }).topic != topic {
			continue
		}
	}
}

func (e *endpoint) hear(wanted func(broadcast) bool) broadcast {
	for {
		if h := receive(e.t, e.heard); wanted(h) {
			return h
		}
	}
}
