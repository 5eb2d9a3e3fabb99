package sim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/sim"
)

func connected(n *sim.Node) []gossip.Peer {
	return slices.DeleteFunc(must(n.Peers(ctx)), func(p gossip.Peer) bool { return !p.Connected })
}

func linked(a, b *sim.Node) bool {
	return slices.ContainsFunc(connected(a), func(p gossip.Peer) bool { return p.ID == b.ID() })
}

func TestOneASNCannotFillThePeerTable(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 20})
	target := w.grow(1, sim.NodeConfig{ASN: 64500})[0]
	crowd := w.grow(30, sim.NodeConfig{ASN: 64496, Bootstrap: []*sim.Node{target}})
	require.Len(t, connected(target), 30, "with no other network there is no choice")
	for asn := range uint32(6) {
		w.grow(1, sim.NodeConfig{ASN: 64501 + asn, Bootstrap: crowd[:1]})
	}
	w.Run(5 * time.Minute)
	for range 6 {
		w.Run(10 * time.Minute)
		groups, peers := map[gossip.Group]int{}, connected(target)
		for _, p := range peers {
			groups[p.Group]++
		}
		assert.GreaterOrEqual(t, len(groups), 4)
		assert.LessOrEqual(t, groups["AS64496"], (len(peers)+3)/4, "%v", groups)
	}
}

func TestStrangersAreAdmittedFiveAnHour(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 21})
	door := w.grow(1, sim.NodeConfig{Config: valence.Config{Preset: valence.Public}})[0]
	// They tell the door nothing of each other, so each stays a stranger.
	mute := sim.Behaviour{
		Forwards: func(*sim.Node, *envelope.Envelope) bool { return false },
		Answers:  func(*sim.Node, *envelope.Envelope) bool { return false },
	}
	strangers := w.grow(12, sim.NodeConfig{Bootstrap: []*sim.Node{door}, Behaviour: mute})
	met := func() (count int) {
		for _, n := range strangers {
			if _, err := door.Reputation(ctx, n.ID()); err == nil {
				count++
			}
		}
		return count
	}
	assert.Equal(t, 5, met())
	assert.Positive(t, status(door).Drops[gossip.DropAdmission])

	require.NoError(t, door.Restart())
	w.Run(50 * time.Minute)
	assert.Equal(t, 5, met(), "a restart renews no budget")
	friend := w.grow(1, sim.NodeConfig{Alone: true})[0]
	require.NoError(t, door.Connect(ctx, friend.Addr()), "a configured peer is not a stranger")
	w.Run(25 * time.Minute)
	assert.Equal(t, 10, met())
}

func TestProofChecksHaveADailyBudget(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 22})
	door := w.grow(1, sim.NodeConfig{Config: valence.Config{Limits: &gossip.Limits{ChecksPerDay: 2}}})[0]
	knock := func() bool {
		n := w.grow(1, sim.NodeConfig{Bootstrap: []*sim.Node{door}})[0]
		defer n.Crash()
		return linked(door, n)
	}
	assert.Equal(t, []bool{true, true, false}, []bool{knock(), knock(), knock()})
	w.Run(day)
	assert.True(t, knock())
}

func TestAPeerWithAWeakerProofIsRefused(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 23})
	n := w.honest(1)[0]
	cheap := w.grow(1, sim.NodeConfig{Alone: true, Config: valence.Config{Difficulty: 10}})[0]
	err := n.Connect(ctx, cheap.Addr())
	require.ErrorIs(t, err, gossip.ErrNotAdmitted)
	w.Run(time.Minute)
	assert.Empty(t, connected(n))
	assert.Positive(t, status(n).Drops[gossip.DropBadProof])
}

func TestSampledProofChecksAdmitHonestPeers(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 24})
	nodes := w.grow(4, sim.NodeConfig{Config: valence.Config{SampleSegments: 5}})
	assert.Len(t, connected(nodes[0]), 3)
}

func TestPeerListsIntroduceNodesWithoutGossip(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 25})
	w.honest(5)
	for _, n := range w.Nodes() {
		n.Behave(sim.Behaviour{
			Forwards: func(*sim.Node, *envelope.Envelope) bool { return false },
			Answers:  func(_ *sim.Node, q *envelope.Envelope) bool { return q.Type() == envelope.TypePeerListRequest },
		})
	}
	assert.Len(t, connected(w.honest(1)[0]), 5)
}

func TestSilentPeersArePrunedAndComeBack(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 26})
	nodes := w.honest(3)
	nodes[2].Crash()
	w.Run(24 * time.Minute)
	assert.Len(t, must(nodes[0].Peers(ctx)), 2)
	w.Run(7 * time.Minute)
	assert.Len(t, must(nodes[0].Peers(ctx)), 1)
	assert.Equal(t, 2, status(nodes[0]).Network.ActiveNodes)

	require.NoError(t, nodes[2].Restart())
	w.Run(10 * time.Second)
	assert.Len(t, connected(nodes[0]), 2)
}

func TestABootstrapPeerIsRetriedAtLeastEveryTenMinutes(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 27})
	seed := w.honest(1)[0]
	seed.Crash()
	n := w.grow(1, sim.NodeConfig{Bootstrap: []*sim.Node{seed}})[0]
	require.ErrorIs(t, n.Sync(ctx), gossip.ErrNoPeers)
	w.Run(day)
	require.NoError(t, seed.Restart())
	w.eventually(10*time.Minute, "reconnection", func() bool { return linked(n, seed) })
}

func TestIslandsFindEachOtherAfterALongPartition(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 28})
	nodes := w.grow(8, sim.NodeConfig{Config: valence.Config{Limits: &gossip.Limits{Outbound: 1}}})
	w.Run(time.Minute)
	w.Partition(nodes[:4])
	w.Run(6 * time.Hour)
	id := w.propose(nodes[0], valence.Proposal{})
	w.Heal()
	w.eventually(20*time.Minute, "the far side hears", func() bool { return holds(nodes[7], id) })
}

func TestASkewedClockIsReportedAndCorrected(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 29})
	nodes := w.honest(4)
	calm := collect[gossip.ClockSkewed](nodes[0])
	slow := must(w.Add(sim.NodeConfig{Skew: -4 * time.Minute}))
	warnings := collect[gossip.ClockSkewed](slow)
	w.Run(20 * time.Minute)
	require.NotEmpty(t, *warnings)
	assert.InDelta(t, 4*time.Minute, (*warnings)[0].Offset, float64(time.Second))
	assert.WithinDuration(t, w.Now(), status(slow).Time, 2*time.Second)
	assert.Empty(t, *calm)
}

func TestAClockThatJumpsDoesNoLastingHarm(t *testing.T) {
	for _, jump := range []time.Duration{400 * day, -400 * day, 3 * time.Hour} {
		t.Run(jump.String(), func(t *testing.T) {
			w := newWorld(t, sim.Config{Seed: 30})
			nodes := w.honest(4)
			id := w.propose(nodes[0], valence.Proposal{})
			nodes[1].SetSkew(jump)
			w.Run(2 * time.Hour)
			nodes[1].SetSkew(0)
			w.Run(time.Hour)
			w.vote(id, "endorse", nodes...)
			w.eventually(time.Hour, "one history", func() bool { return agree(nodes) })
			w.expect(id, "ratified", nodes...)
			assert.EqualValues(t, 2000, standing(nodes[1], nodes[0].ID()).Direct)
			assert.Equal(t, 4, status(nodes[1]).Network.ActiveNodes)
		})
	}
}

func TestABlockedIdentityIsUnheardUntilUnblocked(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 31})
	nodes := w.honest(3)
	require.NoError(t, nodes[0].Block(ctx, nodes[2].ID()))
	require.NoError(t, nodes[0].Restart())
	w.Run(time.Minute)
	id := w.propose(nodes[2], valence.Proposal{})
	w.Run(time.Hour)
	assert.False(t, linked(nodes[0], nodes[2]))
	assert.False(t, holds(nodes[0], id))
	assert.Positive(t, status(nodes[0]).Drops[gossip.DropBlocked])
	assert.Len(t, must(nodes[0].Blocked(ctx)), 1)

	require.NoError(t, nodes[0].Unblock(ctx, nodes[2].ID()))
	require.NoError(t, nodes[0].Sync(ctx))
	assert.True(t, holds(nodes[0], id))
}
