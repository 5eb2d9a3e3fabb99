package valence_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/vdf"
)

func (s *stranger) proposal(content []byte) governance.Proposal {
	return governance.Proposal{
		Title: "Theirs", ContentHash: erasure.Sum(content), ContentSize: int64(len(content)), Deadline: time.Now().Add(time.Hour).UnixMilli(),
	}
}

func TestAnInlineMiBArrivesByGossip(t *testing.T) {
	ctx, node, content := bounded(t), open(t, valence.Config{}), noise(governance.MaxInline)
	s := newStranger(t, node).join(ctx)
	p := s.proposal(content)
	p.ContentInline = content
	env := s.seal(envelope.TypePropose, p)
	s.Publish(gossip.TopicProposals, env.Bytes())

	must(node.Await(ctx, env.ID()))
	var fetched bytes.Buffer
	require.NoError(t, node.Fetch(ctx, env.ID(), &fetched, nil))
	assert.True(t, bytes.Equal(content, fetched.Bytes()))
}

func TestAForgedCopyDoesNotBlockTheRealMessage(t *testing.T) {
	ctx, node := bounded(t), open(t, valence.Config{})
	s := newStranger(t, node).join(ctx)
	genuine, events := s.need("Genuine"), node.Events(ctx)
	for _, forged := range [][2]string{{"Genuine", "Forgery"}, {genuine.Signature().String(), s.need("Other").Signature().String()}} {
		s.until(ctx, gossip.DropForged, func() {
			s.Publish(gossip.TopicProposals, bytes.Replace(genuine.Bytes(), []byte(forged[0]), []byte(forged[1]), 1))
		})
	}
	s.until(ctx, gossip.DropVersion, func() { s.Publish(gossip.TopicProposals, genuine.WithVersion(9).Bytes()) })
	s.Publish(gossip.TopicProposals, genuine.Bytes())
	assert.Equal(t, governance.Requested{ID: genuine.ID(), Author: s.key.ID(), Title: "Genuine"}, next[governance.Requested](t, events))
}

func TestAnUnauthenticatedPeerGoesUnheard(t *testing.T) {
	ctx, node := bounded(t), open(t, valence.Config{})
	// The message is one that the node would take from an authenticated peer.
	known := newStranger(t, node).join(ctx)
	mute := newStranger(t, node)
	mute.serve = func(gossip.Protocol, []byte) (gossip.Reply, bool) { return gossip.Reply{}, true }
	mute.dial()
	unheard, events := known.need("Unheard"), node.Events(ctx)
	mute.until(ctx, gossip.DropUnauthenticated, func() { mute.Publish(gossip.TopicProposals, unheard.Bytes()) })

	answers := make(chan error, 5)
	for range cap(answers) {
		mute.Request(node.ID(), gossip.ProtocolSync, mute.seal(envelope.TypeSyncRequest, struct{}{}).Bytes(), func(_ gossip.Reply, err error) { answers <- err })
	}
	require.Error(t, <-answers)

	known.Publish(gossip.TopicProposals, known.need("Heard").Bytes())
	assert.Equal(t, "Heard", next[governance.Requested](t, events).Title)
	assert.Len(t, must(node.Requests(ctx)), 1)
	assert.Equal(t, 1, must(node.Status(ctx)).Peers)
}

func TestABurstOf5000ArrivesWholeByGossip(t *testing.T) {
	ctx, node := bounded(t), open(t, valence.Config{Dir: t.TempDir()})
	s := newStranger(t, node).join(ctx)
	burst := make([][]byte, 5000)
	for i := range burst {
		burst[i] = s.need(fmt.Sprint("Need ", i)).Bytes()
	}
	events := node.Events(ctx)
	for _, wire := range burst {
		s.Publish(gossip.TopicProposals, wire)
	}
	for range burst {
		next[governance.Requested](t, events)
	}
	assert.Len(t, must(node.Requests(ctx)), len(burst))
	assert.Zero(t, must(node.Status(ctx)).Drops[gossip.DropOverload])

	newcomer := open(t, valence.Config{})
	require.NoError(t, newcomer.Connect(ctx, node.Addrs()[0]))
	s.Publish(gossip.TopicPeers, s.seal(envelope.TypePeerAnnounce, map[string]vdf.Proof{"vdf_proof": s.proof}).Bytes())
	for len(must(newcomer.Requests(ctx))) < len(burst) { // by paged sync, once it knows the author's proof
		require.NoError(t, newcomer.Sync(ctx))
	}
}

func TestTheHandshakeIsBoundToBothKeys(t *testing.T) {
	ctx, node := bounded(t), open(t, valence.Config{})
	s := newStranger(t, node).join(ctx)
	nonce := bytes.Repeat([]byte{7}, 32)
	challenge := func(initiator identity.ID) ([]byte, error) {
		return s.ask(gossip.ProtocolAuth, fmt.Appendf(nil, `{"type":"AUTH_CHALLENGE","payload":{"nonce":"%x","initiator_key":"%s"}}`, nonce, initiator))
	}
	var response struct {
		Type    string
		Payload struct {
			Signature identity.Signature
			Key       identity.ID `json:"public_key"`
			Proof     vdf.Proof   `json:"vdf_proof"`
		}
	}
	require.NoError(t, json.Unmarshal(must(challenge(s.key.ID())), &response))
	assert.Equal(t, "AUTH_RESPONSE", response.Type)
	require.NoError(t, identity.Verify(node.ID(), append(nonce, s.key.ID().PublicKey()...), response.Payload.Signature))
	require.NoError(t, vdf.Verify(response.Payload.Key.PublicKey(), difficulty, response.Payload.Proof))
	_, err := challenge(identity.Generate().ID())
	require.Error(t, err, "a third node's challenge is not signed")

	for reason, spoil := range map[gossip.Reason]func(*stranger){
		gossip.DropBadProof: func(liar *stranger) { liar.proof = s.proof },
		gossip.DropHandshake: func(liar *stranger) {
			liar.serve = func(_ gossip.Protocol, frame []byte) (gossip.Reply, bool) {
				return gossip.Reply{Frame: must(peering.Answer(s.key, s.proof, node.ID(), frame))}, true
			}
		},
	} {
		liar := newStranger(t, node)
		spoil(liar)
		require.NoError(t, liar.Start(liar.key, strangerHandler{liar}))
		liar.until(ctx, reason, func() { liar.Dial(node.ID(), node.Addrs(), func(error) {}) })
		_, err := node.Reputation(ctx, liar.key.ID())
		require.Error(t, err)
	}
}

// page is a SYNC_RESPONSE with the fields of the specification alone.
type page struct {
	Messages   []json.RawMessage `json:"messages"`
	HasMore    bool              `json:"has_more"`
	Timestamp  int64             `json:"next_timestamp"`
	ID         string            `json:"next_id"`
	Checkpoint governance.Root   `json:"checkpoint"`
}

type cursor struct {
	Timestamp int64           `json:"since_timestamp"`
	ID        string          `json:"since_id"`
	Types     []envelope.Type `json:"types"`
	Limit     int             `json:"limit"`
}

func TestAPeerThatKnowsOnlyTheCursorCanPage(t *testing.T) {
	ctx, node := bounded(t), open(t, valence.Config{})
	s := newStranger(t, node).join(ctx)
	var want, got []string
	for i := range 7 {
		want = append(want, must(node.Request(ctx, valence.Request{Title: fmt.Sprint(i)})).String())
	}
	for at, more := (cursor{Types: []envelope.Type{envelope.TypeRequest}, Limit: 3}), true; more; {
		var p page
		require.NoError(t, must(envelope.Open(must(s.ask(gossip.ProtocolSync, s.seal(envelope.TypeSyncRequest, at).Bytes())))).Decode(&p))
		require.LessOrEqual(t, len(p.Messages), 3)
		for _, wire := range p.Messages {
			got = append(got, must(envelope.Open(wire)).ID().String())
		}
		assert.Equal(t, governance.MerkleRoot(nil), p.Checkpoint)
		at.Timestamp, at.ID, more = p.Timestamp, p.ID, p.HasMore
	}
	assert.Equal(t, want, got)

	var others []identity.ID
	for range 2 {
		other := open(t, valence.Config{})
		require.NoError(t, node.Connect(ctx, other.Addrs()[0]))
		others = append(others, other.ID())
	}
	require.NoError(t, node.Sync(ctx))
	slices.SortFunc(others, identity.ID.Compare)
	for i, after := range []string{"null", `"` + others[0].String() + `"`} {
		var list peering.PeerList
		frame := s.seal(envelope.TypePeerListRequest, json.RawMessage(`{"limit":1,"after":`+after+`}`)).Bytes()
		require.NoError(t, must(envelope.Open(must(s.ask(gossip.ProtocolSync, frame)))).Decode(&list))
		require.Len(t, list.Peers, 1)
		assert.Equal(t, others[i], list.Peers[0].ID)
		assert.Equal(t, i == 0, list.HasMore)
	}
}

func TestANodeSyncsFromAPeerThatKnowsOnlyTheCursor(t *testing.T) {
	ctx, node := bounded(t), open(t, valence.Config{})
	s := newStranger(t, node)
	var history []*envelope.Envelope
	for i := range 5 {
		history = append(history, must(envelope.Seal(s.key, envelope.TypeRequest, time.Now().Add(time.Duration(i-100)*time.Hour), governance.Request{Title: "Old"})))
	}
	s.serve = func(protocol gossip.Protocol, frame []byte) (gossip.Reply, bool) {
		var at cursor
		if protocol != gossip.ProtocolSync || must(envelope.Open(frame)).Decode(&at) != nil {
			return gossip.Reply{}, false
		}
		p := page{Messages: []json.RawMessage{[]byte(`"not a message"`)}}
		for i, env := range history {
			if env.Timestamp() > at.Timestamp && (len(at.Types) == 0 || slices.Contains(at.Types, env.Type())) {
				p.Messages, p.Timestamp, p.ID, p.HasMore = append(p.Messages, env.Bytes()), env.Timestamp(), env.ID().String(), i < len(history)-1
				break
			}
		}
		return gossip.Reply{Frame: s.seal(envelope.TypeSyncResponse, p).Bytes()}, true
	}
	events := node.Events(ctx)
	s.dial()
	for _, env := range history {
		assert.Equal(t, env.ID(), next[governance.Requested](t, events).ID)
	}
}

func TestAContentURLNeedsTheHostsClientAndTheRightBytes(t *testing.T) {
	ctx, content := bounded(t), "the artifact"
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, map[string]string{"/right": content + " and more than was promised", "/wrong": strings.ToUpper(content)}[r.URL.Path])
	}))
	defer server.Close()
	fetch := func(client *http.Client, path string) (string, error) {
		node := open(t, valence.Config{HTTP: client})
		s := newStranger(t, node).join(ctx)
		p := s.proposal([]byte(content))
		p.ContentURL = server.URL + path
		env := s.seal(envelope.TypePropose, p)
		s.Publish(gossip.TopicProposals, env.Bytes())
		must(node.Await(ctx, env.ID()))
		var got strings.Builder
		err := node.Fetch(ctx, env.ID(), &got, nil)
		return got.String(), err
	}
	assert.Equal(t, content, must(fetch(server.Client(), "/right")))
	got, err := fetch(server.Client(), "/wrong")
	require.ErrorIs(t, err, erasure.ErrContentHash)
	assert.Empty(t, got)
	_, err = fetch(nil, "/right")
	require.ErrorIs(t, err, valence.ErrUnavailable)
}
