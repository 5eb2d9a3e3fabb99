package ordeal

import (
	"fmt"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/sim"
)

const day = 24 * time.Hour

type clockFault struct {
	jump time.Duration
	// all has every clock jump, so that no peer keeps what the others lose.
	all           bool
	during, after bool // when the nodes restart
}

func clockFaults() (faults []clockFault) {
	if !*long {
		return []clockFault{
			{jump: 8 * time.Minute}, {jump: 3 * day}, {jump: -3 * day, after: true}, {jump: 30 * day, all: true}, {jump: 30 * day, all: true, during: true},
			{jump: 1000 * day, all: true, during: true}, {jump: -1000 * day, all: true, during: true, after: true},
		}
	}
	for _, jump := range []time.Duration{4 * time.Minute, 8 * time.Minute, 40 * time.Minute, 3 * day, 30 * day, 1000 * day} {
		for i := range 16 {
			faults = append(faults, clockFault{jump * time.Duration(1-i&1*2), i&2 > 0, i&4 > 0, i&8 > 0})
		}
	}
	return faults
}

func TestAClockThatJumpsAndReturnsLosesNothing(t *testing.T) {
	for _, fault := range clockFaults() {
		t.Run(fmt.Sprintf("%+v", fault), func(t *testing.T) {
			t.Parallel()
			fault.check(t)
		})
	}
}

func (f clockFault) check(t *testing.T) {
	ctx, net := t.Context(), sim.Test(t, sim.Config{Seed: 1})
	nodes := must(net.Grow(4, sim.NodeConfig{}))
	net.Run(time.Minute)
	author := nodes[0]
	need := must(author.Request(ctx, valence.Request{Title: "A need"}))
	id := must(author.Propose(ctx, large()))
	require.NoError(t, author.Vote(ctx, id, governance.Endorse, ""))
	net.Run(time.Minute)
	shards := must(author.Status(ctx)).Shards

	f.setClocks(t, net, f.jump, f.during)
	net.Run(2 * time.Hour)
	must(author.Request(ctx, valence.Request{Title: "Under the wrong clock"}))
	f.setClocks(t, net, 0, f.after)
	net.Run(30 * time.Minute)

	for _, n := range nodes {
		status := must(n.Status(ctx))
		assert.WithinDuration(t, net.Now(), status.Time, time.Second, "%v", n)
		assert.Equal(t, len(nodes), status.Network.ActiveNodes, "%v", n)
		require.True(t, holds(ctx, n.Node, need), "%v lost the request", n)
		require.Len(t, must(n.Votes(ctx, id)), 1, "%v", n)
		require.NoError(t, n.Fetch(ctx, id, io.Discard, nil), "%v", n)
		for _, other := range nodes {
			assert.GreaterOrEqual(t, must(n.Reputation(ctx, other.ID())).Direct, reputation.Initial)
		}
	}
	assert.Equal(t, shards, must(author.Status(ctx)).Shards)

	// It still publishes, and its timers still ring.
	later := must(author.Propose(ctx, valence.Proposal{Title: "After", Deadline: net.Now().Add(time.Hour)}))
	unloved := must(author.Propose(ctx, valence.Proposal{Title: "Unloved", Deadline: net.Now().Add(time.Hour)}))
	net.Run(5 * time.Second)
	for _, n := range nodes {
		require.NoError(t, n.Vote(ctx, id, governance.Endorse, ""), "%v", n)
		require.NoError(t, n.Vote(ctx, later, governance.Endorse, ""), "%v", n)
	}
	var expired []envelope.ID
	author.OnEvent(func(event valence.Event) {
		if e, ok := event.(governance.StatusChanged); ok && e.To == governance.Expired {
			expired = append(expired, e.Proposal)
		}
	})
	net.Run(time.Hour + time.Minute)
	assert.Equal(t, []envelope.ID{unloved}, expired)
	for _, n := range nodes {
		for _, proposal := range []envelope.ID{id, later} {
			assert.Equal(t, governance.Ratified, must(n.Proposal(ctx, proposal)).Status, "%v", n)
		}
	}
}

func TestANodeThatWasLongAwayDeletesInTheEnd(t *testing.T) {
	t.Parallel()
	ctx, net := t.Context(), sim.Test(t, sim.Config{Seed: 1})
	n := must(net.Add(sim.NodeConfig{}))
	need := must(n.Request(ctx, valence.Request{Title: "A need"}))
	id := must(n.Propose(ctx, large()))
	n.Crash()
	net.Run(400 * day)
	for range 4 { // the wait adds up over restarts
		require.NoError(t, n.Restart())
		assert.Empty(t, must(n.Requests(ctx)))
		assert.Empty(t, must(n.Proposals(ctx)))
		require.True(t, holds(ctx, n.Node, id))
		net.Run(21 * time.Hour)
	}
	assert.False(t, slices.ContainsFunc(must(n.Stored()), func(m *envelope.Envelope) bool { return m.ID() == id || m.ID() == need }))
	assert.Zero(t, must(n.Status(ctx)).Shards)
}

func TestArbitersGoOnAfterTheirClocksJumpAndReturn(t *testing.T) {
	for _, fault := range clockFaults() {
		t.Run(fmt.Sprintf("%+v", fault), func(t *testing.T) {
			t.Parallel()
			fault.checkArbiters(t)
		})
	}
}

func (f clockFault) checkArbiters(t *testing.T) {
	net := sim.Test(t, sim.Config{Seed: 1})
	hard := make([]int, arbiters-1) // one seat is empty, so every vote is needed
	for i := range hard {
		c := seated(i+1, time.Minute)
		c.Application = nil
		must(net.Add(sim.NodeConfig{Config: valence.Config{Consensus: c}})).OnEvent(func(event valence.Event) {
			switch e := event.(type) {
			case consensus.Reached:
				if e.Level == consensus.LevelHard {
					hard[i]++
				}
			case consensus.Equivocated, consensus.Halted:
				t.Error(e)
			}
		})
	}
	net.Run(10 * time.Minute)
	f.setClocks(t, net, f.jump, f.during)
	net.Run(20 * time.Minute)
	f.setClocks(t, net, 0, f.after)
	clear(hard)
	assert.True(t, net.RunUntil(time.Hour, func() bool { return slices.Min(hard) >= 3 }), "HARD rounds since: %v", hard)
}

// setClocks moves the first node's clock, or all.
func (f clockFault) setClocks(t *testing.T, net *sim.Network, skew time.Duration, restart bool) {
	for i, n := range net.Nodes() {
		if i == 0 || f.all {
			if n.SetSkew(skew); restart {
				require.NoError(t, n.Restart())
			}
		}
	}
}
