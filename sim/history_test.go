package sim_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/sim"
)

func TestANodeThatWasAwayForAWeekLearnsOfAWithdrawal(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 90})
	nodes := w.honest(3)
	id := w.propose(nodes[0], valence.Proposal{})
	w.vote(id, governance.Endorse, nodes...)
	nodes[2].Crash()
	require.NoError(t, nodes[0].Withdraw(ctx, id, ""))
	w.Run(time.Second)
	nodes[0].Crash()
	w.Run(8 * day)

	require.NoError(t, nodes[2].Restart())
	newcomer := w.honest(1)[0]
	w.expect(id, governance.Withdrawn, nodes[1], nodes[2])
	assert.Empty(t, must(newcomer.Proposals(ctx)))
	assert.Zero(t, status(newcomer).Waiting)
	assert.Equal(t, status(nodes[1]).Checkpoint, status(nodes[2]).Checkpoint)
}

func TestNewcomersUpholdWhatASmallerNetworkDecided(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 91})
	founders := w.honest(7)
	carried := w.propose(founders[0], valence.Proposal{Deadline: w.Now().Add(time.Minute)})
	lapsed := w.propose(founders[0], valence.Proposal{Deadline: w.Now().Add(time.Minute)})
	w.vote(carried, governance.Endorse, founders[:4]...)
	w.vote(lapsed, governance.Endorse, founders[:3]...)
	w.Run(10 * time.Minute)
	require.NoError(t, founders[6].Restart()) // it never voted, and its uptime starts again

	w.honest(8)
	w.expect(carried, governance.Ratified, w.Nodes()...)
	w.expect(lapsed, governance.Expired, w.Nodes()...)
}

func TestANodeWithAClockSetBackDoesNotRotateAwayItsHistory(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 92})
	n := w.honest(1)[0]
	w.propose(n, valence.Proposal{})
	n.SetSkew(-day)
	require.NoError(t, n.Restart())
	require.ErrorContains(t, n.Rotate(ctx, nil), "the clock is behind")
}

func TestAFloodOfRequestsStopsNoPoll(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 93})
	nodes := w.grow(4, sim.NodeConfig{Config: valence.Config{MessageQuota: 1 << 20}})
	for _, p := range w.puppets(nodes[0], 12) {
		for i := range 120 {
			must(p.Send(envelope.TypeRequest, governance.Request{Title: fmt.Sprint(i), Body: strings.Repeat("x", 2000/(1+i/20))}))
		}
		w.Run(time.Second)
	}
	require.Positive(t, status(nodes[1]).Drops[gossip.DropQuota])
	id := w.propose(nodes[1], valence.Proposal{})
	w.vote(id, governance.Endorse, nodes...)
	assert.Equal(t, 4, state(nodes[2], id).Tally.Voters())
}

func TestAKeeperThatDisownsAShardWhenChallengedFails(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 94})
	nodes := w.honest(2)
	nodes[1].Behave(sim.Behaviour{Asks: sim.Discarder().Asks})
	w.proposeArtifact(nodes[0])
	require.NoError(t, nodes[1].DeleteShards())
	w.Run(8 * time.Hour)
	assert.EqualValues(t, -100, standing(nodes[0], nodes[1].ID()).Totals[reputation.CauseChallengeFailed])
}

func TestAssessmentsSurviveACrash(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 95})
	nodes := w.honest(3)
	w.Run(20 * time.Minute)
	before := standing(nodes[0], nodes[1].ID()).Opinions
	require.NotEmpty(t, before)
	require.NoError(t, nodes[0].Restart())
	assert.ElementsMatch(t, before, standing(nodes[0], nodes[1].ID()).Opinions)
}
