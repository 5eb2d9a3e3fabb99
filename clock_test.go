package valence_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/sim"
)

// shortOfQuorum gives eight nodes a proposal that closes in two hours, with three
// endorsements. They weigh 0.6, and quorum takes 0.8.
func shortOfQuorum(t *testing.T) (*sim.Network, []*sim.Node, envelope.ID) {
	t.Parallel()
	net := sim.Test(t, sim.Config{Seed: 1})
	nodes := must(net.Grow(8, sim.NodeConfig{}))
	net.Run(5 * time.Minute) // each has taken a census
	id := must(nodes[0].Propose(t.Context(), valence.Proposal{Title: "Few care", Deadline: net.Now().Add(2 * time.Hour)}))
	net.Run(5 * time.Second)
	for _, n := range nodes[:3] {
		require.NoError(t, n.Vote(t.Context(), id, governance.Endorse, ""))
	}
	net.Run(5 * time.Second)
	for _, n := range nodes {
		require.Equal(t, governance.Converging, must(n.Proposal(t.Context(), id)).Status)
	}
	return net, nodes, id
}

func expectExpired(t *testing.T, nodes []*sim.Node, id envelope.ID) {
	for _, n := range nodes {
		state := must(n.Proposal(t.Context(), id))
		assert.Equal(t, governance.Expired, state.Status, "%v: %s", n, state.Tally)
	}
}

// To a node, waking from sleep is a jump of its clock.
func TestAPollIsNotClosedAgainstTheViewFromBeforeAJump(t *testing.T) {
	net, nodes, id := shortOfQuorum(t)
	nodes[1].SetSkew(3 * time.Hour)
	for range 3 {
		expectExpired(t, nodes[1:2], id)
		net.Run(5 * time.Minute)
	}
	nodes[1].SetSkew(0)
	net.Run(3 * time.Hour)
	expectExpired(t, nodes, id)
}

func TestAPollThatAWrongClockClosedIsClosedAgainAtItsDeadline(t *testing.T) {
	for _, c := range []struct {
		jump    time.Duration
		restart bool
	}{{3 * time.Hour, false}, {3 * time.Hour, true}, {72 * time.Hour, false}, {72 * time.Hour, true}} {
		t.Run(fmt.Sprint(c.jump, " restart ", c.restart), func(t *testing.T) {
			net, nodes, id := shortOfQuorum(t)
			for _, n := range nodes[:2] {
				n.SetSkew(c.jump)
			}
			net.Run(20 * time.Minute)
			require.Equal(t, governance.Ratified, must(nodes[0].Proposal(t.Context(), id)).Status, "the two take themselves for the network")
			for _, n := range nodes[:2] {
				if n.SetSkew(0); c.restart {
					require.NoError(t, n.Restart())
				}
			}
			net.Run(3 * time.Hour)
			expectExpired(t, nodes, id)
		})
	}
}

func TestAClockThatLeapsBackKeepsAClosedPollAsItWas(t *testing.T) {
	net, nodes, id := shortOfQuorum(t)
	net.Run(3 * time.Hour)
	n := nodes[0]
	closed := must(n.Proposal(t.Context(), id)).Tally
	for _, other := range nodes[2:] {
		other.Crash()
	}
	n.SetSkew(-72 * time.Hour)
	net.Run(time.Hour)
	n.SetSkew(0)
	net.Run(time.Hour)
	assert.Equal(t, closed, must(n.Proposal(t.Context(), id)).Tally)
}

func TestAVoteThatWaitsForItsProposalOutlastsALeap(t *testing.T) {
	t.Parallel()
	net := sim.Test(t, sim.Config{Seed: 1})
	nodes := must(net.Grow(2, sim.NodeConfig{}))
	net.Run(time.Minute)
	n, voter := nodes[0], nodes[1].NewPuppet()
	require.NoError(t, voter.Announce())
	net.Run(5 * time.Second)
	must(voter.Send(envelope.TypeVote, governance.Vote{Proposal: envelope.ID{1}, Stance: governance.Endorse}))
	net.Run(5 * time.Second)
	nodes[1].Crash()
	for _, skew := range []time.Duration{0, 72 * time.Hour, 0, -72 * time.Hour, 0} {
		n.SetSkew(skew)
		net.Run(5 * time.Minute)
		require.Equal(t, 1, must(n.Status(t.Context())).Waiting, "with a skew of %v", skew)
	}
	net.Run(24 * time.Hour)
	assert.Zero(t, must(n.Status(t.Context())).Waiting)
}

func TestSyncLagIsNeverNegative(t *testing.T) {
	n := must(sim.Test(t, sim.Config{Seed: 1}).Add(sim.NodeConfig{}))
	n.SetSkew(-time.Hour)
	assert.Zero(t, must(n.Status(t.Context())).SyncLag)
}
