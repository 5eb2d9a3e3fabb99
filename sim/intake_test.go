package sim_test

import (
	"bytes"
	"encoding/json"
	"fmt"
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
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/sim"
	"github.com/valence-go/valence/vdf"
)

// line is three nodes in which what the source sends reaches the last only if
// the middle one relays it.
type line struct{ source, middle, last *sim.Node }

func (w world) line() line {
	nodes := w.honest(3)
	nodes[0].Behave(sim.Behaviour{Forwards: func(to *sim.Node, _ *envelope.Envelope) bool { return to == nodes[1] }})
	return line{nodes[0], nodes[1], nodes[2]}
}

func (w world) draft(title string) governance.Proposal {
	return governance.Proposal{Title: title, ContentHash: erasure.Sum(nil), Deadline: w.Now().Add(day).UnixMilli()}
}

func TestBadMessagesAreCountedAndNotRelayed(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 10})
	l := w.line()
	p := w.puppets(l.source, 1)[0]
	theirs := w.propose(l.middle, valence.Proposal{Deadline: w.Now().Add(time.Minute)})
	w.Run(2 * time.Minute)

	seal := func(typ envelope.Type, age time.Duration, payload any) *envelope.Envelope {
		return must(envelope.Seal(p.Key, typ, w.Now().Add(-age), payload))
	}
	need, stranger := governance.Request{Title: "A need"}, w.NewKey()
	id := stranger.ID()
	proof := must(vdf.Compute(ctx, id[:], sim.DefaultDifficulty))
	proof.Checkpoints[4].Hash[0]++
	for _, c := range []struct {
		reason gossip.Reason
		topic  gossip.Topic
		wire   []byte
	}{
		{gossip.DropForged, gossip.TopicProposals, bytes.Replace(seal(envelope.TypeRequest, 0, need).Bytes(), []byte("need"), []byte("deed"), 1)},
		{gossip.DropTime, gossip.TopicProposals, seal(envelope.TypeRequest, 6*time.Minute, need).Bytes()},
		{gossip.DropTime, gossip.TopicProposals, seal(envelope.TypeRequest, -6*time.Minute, need).Bytes()},
		{gossip.DropTime, gossip.TopicProposals, seal(envelope.TypeRequest, 25*time.Hour, need).Bytes()},
		{gossip.DropVersion, gossip.TopicProposals, seal(envelope.TypeRequest, 0, need).WithVersion(1).Bytes()},
		{gossip.DropTopic, gossip.TopicVotes, seal(envelope.TypeRequest, 0, need).Bytes()},
		{gossip.DropTopic, gossip.TopicPeers, seal(envelope.TypeSyncRequest, 0, struct{}{}).Bytes()},
		{gossip.DropPayload, gossip.TopicVotes, seal(envelope.TypeVote, 0, governance.Vote{Proposal: theirs, Stance: "maybe"}).Bytes()},
		{gossip.DropPayload, gossip.TopicPeers, seal(envelope.TypeReputationGossip, 0, json.RawMessage(`{"assessments":7}`)).Bytes()},
		{gossip.DropLate, gossip.TopicVotes, seal(envelope.TypeVote, 0, governance.Vote{Proposal: theirs, Stance: governance.Reject}).Bytes()},
		{gossip.DropLate, gossip.TopicVotes, seal(envelope.TypeVote, 90*time.Second, governance.Vote{Proposal: theirs, Stance: governance.Reject}).Bytes()},
		{gossip.DropNotAuthor, gossip.TopicProposals, seal(envelope.TypeWithdraw, 0, governance.Withdrawal{Proposal: theirs}).Bytes()},
		{gossip.DropBadProof, gossip.TopicPeers, must(envelope.Seal(stranger, envelope.TypePeerAnnounce, w.Now(), message.Announce{Proof: proof})).Bytes()},
		{gossip.DropBadProof, gossip.TopicPeers, seal(envelope.TypePeerAnnounce, 0, message.Announce{Proof: proof}).Bytes()},
		{gossip.DropMalformed, gossip.TopicVotes, []byte(`{"type":"VOTE"`)},
		{gossip.DropTooLarge, gossip.TopicVotes, make([]byte, envelope.MaxSize+1)},
	} {
		relayed := false
		l.middle.Behave(sim.Behaviour{Forwards: func(_ *sim.Node, m *envelope.Envelope) bool {
			relayed = relayed || m.From() == p.Key.ID() || m.From() == id
			return true
		}})
		before, beyond := status(l.middle).Drops[c.reason], status(l.last).Drops[c.reason]
		l.source.Broadcast(c.topic, c.wire)
		w.Run(time.Second)
		assert.Equal(t, before+1, status(l.middle).Drops[c.reason], c.reason)
		assert.LessOrEqual(t, status(l.last).Drops[c.reason], beyond+1, "only the source sends it")
		assert.False(t, relayed, c.reason)
	}
	assert.Empty(t, must(l.middle.Requests(ctx)))

	// A copy that was refused does not stand in the way of the real one.
	real := seal(envelope.TypeRequest, 0, need)
	l.source.Broadcast(gossip.TopicProposals, real.WithVersion(7).Bytes())
	w.Run(time.Second)
	l.source.Broadcast(gossip.TopicProposals, real.Bytes())
	w.Run(time.Second)
	assert.True(t, holds(l.last, real.ID()))

	duplicates := status(l.last).Drops[gossip.DropDuplicate]
	l.source.Broadcast(gossip.TopicProposals, real.Bytes())
	w.Run(time.Second)
	assert.Equal(t, duplicates, status(l.last).Drops[gossip.DropDuplicate], "what was seen is not relayed again")
}

func TestFreeKeysChangeNoTally(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 11})
	nodes := w.honest(4)
	id := w.propose(nodes[0], valence.Proposal{})
	w.vote(id, governance.Endorse, nodes[:3]...)
	before := state(nodes[0], id).Tally

	var free []*sim.Puppet
	for range 200 {
		free = append(free, nodes[3].NewPuppet())
	}
	w.puppetsVote(id, governance.Reject, free...)
	assert.Equal(t, 200, status(nodes[0]).Waiting)
	assert.Equal(t, before, state(nodes[0], id).Tally)

	// The one key that pays for a proof counts from then on.
	require.NoError(t, free[0].Announce())
	w.Run(time.Hour)
	for _, n := range nodes {
		assert.Equal(t, 1, state(n, id).Tally.Reject.Voters, "%v", n)
	}
	assert.Zero(t, status(nodes[0]).Waiting)
	assert.EqualValues(t, 199, status(nodes[0]).Drops[gossip.DropNoProof])
}

func TestAVoteBeforeItsProposalWaitsAndFetchesIt(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 12})
	nodes := w.honest(2)
	w.Run(time.Hour) // so that periodic sync is minutes apart
	nodes[0].Behave(sim.Behaviour{Forwards: func(_ *sim.Node, m *envelope.Envelope) bool { return m.Type() != envelope.TypePropose }})
	id := w.propose(nodes[0], valence.Proposal{})
	require.False(t, holds(nodes[1], id))
	w.vote(id, governance.Endorse, nodes[0])
	assert.Equal(t, 1, state(nodes[1], id).Tally.Endorse.Voters)
}

func TestAnOrphanVoteSurvivesARestartAndThenExpires(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 13})
	nodes := w.honest(2)
	p := w.puppets(nodes[0], 1)[0]
	late := must(envelope.Seal(p.Key, envelope.TypePropose, w.Now(), w.draft("Late")))
	w.puppetsVote(late.ID(), governance.Endorse, p)
	w.puppetsVote(envelope.ID{1}, governance.Endorse, p)
	require.NoError(t, nodes[1].Restart())
	w.Run(10 * time.Second)
	assert.Equal(t, 2, status(nodes[1]).Waiting)

	nodes[0].Broadcast(gossip.TopicProposals, late.Bytes())
	w.Run(day + time.Hour)
	assert.Equal(t, 1, state(nodes[1], late.ID()).Tally.Endorse.Voters)
	assert.Zero(t, status(nodes[1]).Waiting)
	assert.EqualValues(t, 1, status(nodes[1]).Drops[gossip.DropOrphan])
}

func TestUnknownTypesAreRelayedTenAnHour(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 14})
	l := w.line()
	p, relayed := w.puppets(l.source, 1)[0], 0
	l.middle.Behave(sim.Behaviour{Forwards: func(_ *sim.Node, m *envelope.Envelope) bool {
		if m.Type() == "FUTURE" {
			relayed++
		}
		return true
	}})
	for hour := 1; hour <= 2; hour++ {
		for i := range 15 {
			assert.False(t, holds(l.middle, must(p.Send("FUTURE", struct{ N int }{i})).ID()))
		}
		w.Run(61 * time.Minute)
		assert.Equal(t, 10*hour, relayed)
		assert.EqualValues(t, 5*hour, status(l.middle).Drops[gossip.DropRateLimit])
	}
}

func TestUnknownFieldsAndAwkwardMessagesSurviveSync(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 15, CheckEverywhere: true})
	nodes := w.honest(2)
	p := w.puppets(nodes[0], 1)[0]
	var sent []*envelope.Envelope
	for _, extra := range []string{
		`{"Title":"another field"}`,
		strings.Repeat("[", 62) + strings.Repeat("]", 62),
		"[" + strings.Repeat("0,", 249_900) + "0]",
		`"` + strings.Repeat("x", envelope.MaxSize-1000) + `"`,
	} {
		sent = append(sent, must(p.Send(envelope.TypeRequest, json.RawMessage(`{"title":"A need","extra":`+extra+`}`))))
		w.Run(time.Second)
	}
	// Seal refuses a fraction, but another implementation may send one.
	body := fmt.Sprintf(`{"from":"%s","payload":{"ratio":0.5,"title":"A need"},"timestamp":%d,"type":"REQUEST"}`, p.Key.ID(), w.Now().UnixMilli())
	wire := fmt.Sprintf(`{"version":0,"hops":3,"id":"%s","signature":"%s",%s`, erasure.Sum([]byte(body)), must(p.Key.Sign([]byte(body))), body[1:])
	nodes[0].Broadcast(gossip.TopicProposals, []byte(wire))
	sent = append(sent, must(envelope.Open([]byte(wire))))
	w.Run(time.Hour)

	newcomer := w.honest(1)[0]
	for _, env := range sent {
		assert.True(t, bytes.Equal(env.Bytes(), must(newcomer.Message(ctx, env.ID())).Bytes()))
	}
}

func TestTheEarliestThreeProposalsStandInAnyOrder(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 16})
	nodes := w.honest(3)
	p := w.puppets(nodes[0], 1)[0]
	var all []*envelope.Envelope
	for i := range 4 {
		all = append(all, must(envelope.Seal(p.Key, envelope.TypePropose, w.Now().Add(time.Duration(i)*time.Second), w.draft("One of four"))))
	}
	for _, i := range []int{3, 2, 1, 0, 3} {
		nodes[0].Broadcast(gossip.TopicProposals, all[i].Bytes())
		w.Run(time.Second)
	}
	w.eventually(time.Hour, "one history", func() bool { return agree(nodes) })
	for i, env := range all {
		assert.Equal(t, i < 3, holds(nodes[1], env.ID()), "proposal %d", i)
	}
	assert.Positive(t, status(nodes[1]).Drops[gossip.DropRateLimit])
}

func TestOneAuthorCannotFillTheStore(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 17})
	nodes := w.grow(2, sim.NodeConfig{Config: valence.Config{MessageQuota: 1 << 20}})
	p := w.puppets(nodes[0], 1)[0]
	for i := range 40 {
		must(p.Send(envelope.TypeRequest, governance.Request{Title: fmt.Sprint(i), Body: strings.Repeat("x", 30_000)}))
		w.Run(time.Second)
	}
	assert.Len(t, must(nodes[1].Requests(ctx)), 4)
	assert.EqualValues(t, 36, status(nodes[1]).Drops[gossip.DropQuota])
	assert.True(t, holds(nodes[1], w.propose(nodes[0], valence.Proposal{})))
}

func TestNothingIsSentUnlessItIsWritten(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 18})
	nodes := w.honest(2)
	id := w.propose(nodes[0], valence.Proposal{})
	nodes[0].FailWrites(true)
	require.ErrorIs(t, nodes[0].Vote(ctx, id, governance.Endorse, ""), sim.ErrDisk)
	_, err := nodes[0].Propose(ctx, valence.Proposal{Title: "Large", Content: bytes.NewReader(noise(2 << 20))})
	require.ErrorIs(t, err, sim.ErrDisk)
	w.vote(id, governance.Reject, nodes[1])
	w.Run(time.Minute)
	assert.Equal(t, 0, state(nodes[0], id).Tally.Voters())
	assert.Equal(t, 1, state(nodes[1], id).Tally.Voters())
	assert.Positive(t, status(nodes[0]).Drops[gossip.DropStore])

	nodes[0].FailWrites(false)
	w.eventually(10*time.Minute, "the node recovers", func() bool { return agree(nodes) })
	assert.Len(t, must(nodes[1].Proposals(ctx)), 1)
}
