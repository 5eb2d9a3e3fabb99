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
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/sim"
)

func phaseIs(phase governance.Phase, nodes ...*sim.Node) func() bool {
	return func() bool {
		return !slices.ContainsFunc(nodes, func(n *sim.Node) bool { return status(n).Network.Phase != phase })
	}
}

// Four real nodes and thirteen scripted ones live through the story by default,
// and seventeen real ones with -long.
func TestANetworkGrowsPassesColdStartAndChangesVersion(t *testing.T) {
	weeksLong(t)
	w := newWorld(t, sim.Config{Seed: 2})
	nodes := w.honest(4)
	_, err := nodes[0].Propose(ctx, w.change("Too early", day))
	require.ErrorAs(t, err, new(*governance.PhaseError))

	var crowd []*sim.Puppet
	if *long {
		nodes = append(nodes, w.honest(13)...)
	} else {
		crowd, _ = w.crowd(nodes[3], 13)
	}
	phases := collect[governance.PhaseChanged](nodes[0])
	// Reputation earned by uptime takes a day or two off the seven.
	w.Run(5 * day)
	require.True(t, phaseIs(governance.PhaseFrozen, nodes...)(), "16 nodes must last")
	require.NoError(t, nodes[1].Restart(), "the count of hours survives a restart")
	w.eventually(2*day+2*time.Hour, "standard phase", phaseIs(governance.PhaseStandard, nodes...))

	// In cold start every voter counts as one, and most must vote.
	poll := w.propose(nodes[1], valence.Proposal{Deadline: w.Now().Add(day)})
	w.vote(poll, governance.Endorse, nodes[:4]...)
	w.expect(poll, governance.Converging, nodes[0])
	assert.True(t, state(nodes[0], poll).Tally.Headcount)
	assert.Equal(t, 9, state(nodes[0], poll).Tally.QuorumVoters)

	w.Run(30*day + 2*time.Hour)
	assert.Equal(t, []governance.PhaseChanged{{Phase: governance.PhaseStandard, ColdStart: true}, {Phase: governance.PhaseStandard}}, *phases)

	change := w.propose(nodes[0], w.change("Version 1", day))
	w.vote(change, governance.Endorse, nodes...)
	w.puppetsVote(change, governance.Endorse, crowd...)
	require.NoError(t, nodes[3].Sync(ctx))
	w.expect(change, governance.Ratified, nodes...)
	assert.False(t, state(nodes[0], change).Tally.Headcount)
	assert.EqualValues(t, 8000, state(nodes[0], change).Tally.Threshold)

	laggard, adopters := nodes[2], slices.Delete(slices.Clone(nodes), 2, 3)
	for _, n := range adopters {
		require.NoError(t, n.Adopt(ctx, change, true, ""))
	}
	assert.Equal(t, 0, status(nodes[0]).Versions.Speaks, "not before the deadline")
	w.Run(day + time.Minute)
	require.NoError(t, nodes[0].Restart())
	for _, n := range adopters {
		assert.Equal(t, 1, status(n).Versions.Speaks, "%v", n)
	}

	// Both versions are heard until the old one ends.
	w.Run(time.Minute)
	old := w.propose(laggard, valence.Proposal{})
	assert.Equal(t, 0, must(nodes[0].Message(ctx, old)).Version())
	require.NoError(t, laggard.Sync(ctx), "a peer answers in the version that it is asked in")
	assert.Equal(t, 1, must(laggard.Message(ctx, w.propose(nodes[0], valence.Proposal{}))).Version())

	w.Run(30 * day)
	assert.True(t, status(laggard).Versions.Ended)
	assert.False(t, status(nodes[0]).Versions.Accepts(0))
	assert.Positive(t, status(nodes[0]).Drops[gossip.DropVersion])

	require.NoError(t, laggard.Adopt(ctx, change, true, ""))
	back := w.propose(laggard, valence.Proposal{})
	w.eventually(time.Hour, "the laggard is heard again", func() bool { return holds(nodes[0], back) })
}

// schism is a network whose two halves have each ratified their own change.
type schism struct {
	nodes, east, west []*sim.Node
	first, second     envelope.ID
}

func (w world) schism(endColdStart bool) schism {
	nodes := w.honest(4)
	s := schism{nodes: nodes, east: nodes[:2], west: nodes[2:]}
	eastern, _ := w.crowd(s.east[1], 16)
	western, _ := w.crowd(s.west[1], 16)
	if endColdStart { // by one node earning 0.1
		for range 3 {
			id := w.propose(s.east[1], valence.Proposal{})
			for _, p := range eastern[:10] {
				must(p.Send(envelope.TypeAdopt, governance.Adoption{Proposal: id, Success: true}))
				w.Run(8 * time.Hour)
			}
		}
	}
	w.eventually(8*day, "standard phase", phaseIs(governance.PhaseStandard, nodes...))
	require.Equal(w.t, endColdStart, !status(nodes[0]).Network.InColdStart(w.Now()))

	w.Partition(s.east, s.west)
	w.Run(time.Hour)
	s.first, s.second = w.propose(s.east[0], w.change("East", day)), w.propose(s.west[0], w.change("West", day))
	w.puppetsVote(s.first, governance.Endorse, eastern...)
	w.puppetsVote(s.second, governance.Endorse, western...)
	w.vote(s.first, governance.Endorse, s.east...)
	w.vote(s.second, governance.Endorse, s.west...)
	w.Run(day + time.Hour)
	w.expect(s.first, governance.Ratified, s.east...)
	w.expect(s.second, governance.Ratified, s.west...)
	return s
}

// In cold start a change needs most of the network, which neither half is.
func TestWhatOnlyAPartitionMadeQuorateLapsesEverywhere(t *testing.T) {
	weeksLong(t)
	w := newWorld(t, sim.Config{Seed: 9})
	s := w.schism(false)
	w.Heal()
	w.eventually(time.Hour, "one history", func() bool { return agree(s.nodes) })
	require.NoError(t, s.east[0].Restart())
	w.expect(s.first, governance.Expired, s.nodes...)
	w.expect(s.second, governance.Expired, s.nodes...)
}

func TestContradictoryRatificationsHealToOneWinner(t *testing.T) {
	weeksLong(t)
	w := newWorld(t, sim.Config{Seed: 3})
	s := w.schism(true)
	nodes, west, first, second := s.nodes, s.west, s.first, s.second

	revised, diverged := collect[governance.StatusChanged](west[0]), collect[governance.Diverged](west[0])
	w.Heal()
	w.eventually(time.Hour, "one history", func() bool { return agree(nodes) })
	w.Run(5 * time.Minute)
	w.expect(first, governance.Ratified, nodes...)
	w.expect(second, governance.Open, nodes...)
	for _, n := range nodes {
		assert.Equal(t, first, state(n, second).LostTo, "the earlier deadline wins")
		assert.Equal(t, first, status(n).Versions.Next)
	}
	assert.True(t, slices.ContainsFunc(*revised, func(e governance.StatusChanged) bool { return e.Proposal == second && e.Revised }))
	require.NotEmpty(t, *diverged)
	assert.Equal(t, governance.SeverityCritical, (*diverged)[0].Severity())
	w.vote(second, governance.Endorse, west[0]) // the loser is open again
}

func TestTheConstitutionalPathAt1024Nodes(t *testing.T) {
	if !*long {
		t.Skip("it needs -long")
	}
	w := newWorld(t, sim.Config{Seed: 4})
	nodes := w.honest(2)
	node, carrier := nodes[0], nodes[1]
	carrier.Behave(sim.Behaviour{Asks: func(*sim.Node, *envelope.Envelope) bool { return false }})
	crowd := w.puppets(carrier, 1024)
	// An announcement at a quarter to the hour counts in two hours.
	w.Run(45*time.Minute - w.Elapsed())
	announce := func() {
		for _, p := range crowd {
			require.NoError(t, p.Announce())
		}
	}
	announce()
	w.Every(2*time.Hour, announce)

	w.Run(29 * day)
	amendment := func() valence.Proposal {
		p := w.change("Amendment", 90*day)
		p.Tier, p.Deadline, p.EOL = governance.TierConstitutional, time.Time{}, w.Now().Add(211*day)
		return p
	}
	_, err := node.Propose(ctx, amendment())
	require.ErrorAs(t, err, new(*governance.PhaseError))
	w.Run(9 * day) // cold start is over too
	_, err = node.Propose(ctx, w.change("Standard tier", day))
	require.ErrorAs(t, err, new(*governance.PhaseError), "every change is constitutional now")

	id := w.propose(node, amendment())
	w.puppetsVote(id, governance.Endorse, crowd[:290]...)
	w.expect(id, governance.Converging, node) // under 30% of all reputation
	w.puppetsVote(id, governance.Reject, crowd[290:330]...)
	w.expect(id, governance.Open, node) // under 0.90
	w.puppetsVote(id, governance.Endorse, crowd[330:430]...)
	w.expect(id, governance.Ratified, node)
	require.NoError(t, node.Adopt(ctx, id, true, ""))

	w.Run(119 * day)
	assert.Equal(t, 0, status(node).Versions.Speaks, "it is cooling")
	w.Run(day + time.Minute)
	assert.Equal(t, 1, status(node).Versions.Speaks)
}

func TestUseShortensTheWaitForGovernance(t *testing.T) {
	weeksLong(t)
	w := newWorld(t, sim.Config{Seed: 5})
	nodes := w.honest(2)
	crowd, leave := w.crowd(nodes[1], 14)
	for range 3 {
		id := w.propose(nodes[0], valence.Proposal{})
		for _, p := range crowd[:3] {
			must(p.Send(envelope.TypeAdopt, governance.Adoption{Proposal: id, Success: true}))
		}
	}
	w.Run(3*day - time.Hour)
	assert.True(t, phaseIs(governance.PhaseFrozen, nodes[0])())
	w.Run(3 * time.Hour)
	assert.True(t, phaseIs(governance.PhaseStandard, nodes[0])())

	leave()
	w.Run(3 * time.Hour)
	assert.True(t, phaseIs(governance.PhaseFrozen, nodes[0])(), "it freezes again below 16 nodes")
}

func TestANewcomerKeepsAChangeThatItCannotCountYet(t *testing.T) {
	weeksLong(t)
	w := newWorld(t, sim.Config{Seed: 6})
	nodes := w.honest(2)
	crowd, _ := w.crowd(nodes[1], 15)
	w.eventually(8*day, "standard phase", phaseIs(governance.PhaseStandard, nodes...))
	id := w.propose(nodes[0], w.change("Version 1", day))
	w.puppetsVote(id, governance.Endorse, crowd...)

	newcomer := w.honest(1)[0]
	w.expect(id, governance.Barred, newcomer)
	assert.Equal(t, status(nodes[0]).Checkpoint, status(newcomer).Checkpoint)
	w.Run(8 * day)
	w.expect(id, governance.Ratified, newcomer)
}

func TestProposalsAreArchivedBySignedTime(t *testing.T) {
	weeksLong(t)
	w := newWorld(t, sim.Config{Seed: 7})
	nodes := w.honest(3)
	soon := func(n *sim.Node) envelope.ID { return w.propose(n, valence.Proposal{Deadline: w.Now().Add(time.Hour)}) }
	expired, withdrawn, rejected, ratified := soon(nodes[0]), soon(nodes[0]), soon(nodes[0]), soon(nodes[1])
	require.NoError(t, nodes[0].Withdraw(ctx, withdrawn, "second thoughts"))
	w.vote(rejected, governance.Reject, nodes...)
	w.vote(ratified, governance.Endorse, nodes...)
	w.Run(2 * time.Hour)
	w.expect(expired, governance.Expired, nodes...)
	w.expect(withdrawn, governance.Withdrawn, nodes...)
	w.expect(rejected, governance.Rejected, nodes...)
	assert.Equal(t, governance.MerkleRoot([]string{rejected.String(), ratified.String()}), status(nodes[2]).Checkpoint)

	active := func(n *sim.Node) (ids []envelope.ID) {
		for _, s := range must(n.Proposals(ctx)) {
			ids = append(ids, s.ID)
		}
		return ids
	}
	require.NoError(t, nodes[0].Close())
	require.NoError(t, nodes[1].Close())
	w.Run(7*day - 3*time.Hour)
	assert.Len(t, active(nodes[2]), 4)
	w.Run(3 * time.Hour)
	assert.Equal(t, []envelope.ID{rejected, ratified}, active(nodes[2]))

	newcomer := w.honest(1)[0]
	assert.False(t, holds(newcomer, expired), "sync leaves out what is archived")
	assert.Equal(t, active(nodes[2]), active(newcomer))
	require.NoError(t, newcomer.Close())

	w.Run(23 * day)
	assert.Equal(t, []envelope.ID{ratified}, active(nodes[2]))
	require.NoError(t, nodes[2].Close())
	w.Run(150 * day)
	require.NoError(t, nodes[2].Restart())
	assert.Empty(t, active(nodes[2]))
	assert.True(t, holds(nodes[2], ratified), "so long a stop looks like a wrong clock")
	w.Run(3*day + 2*time.Hour)
	assert.False(t, holds(nodes[2], ratified))
}

func TestAVoteThatCrossesTheDeadlineInAPartitionRevisesTheResult(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 8})
	nodes := w.honest(3)
	id := w.propose(nodes[0], valence.Proposal{Deadline: w.Now().Add(time.Hour)})
	w.Partition(nodes[2:])
	w.vote(id, governance.Endorse, nodes...)
	w.Run(2 * time.Hour)
	w.expect(id, governance.Expired, nodes...)
	require.ErrorAs(t, nodes[0].Vote(ctx, id, governance.Reject, ""), new(*governance.DeadlineError))

	changes := collect[governance.StatusChanged](nodes[0])
	w.Heal()
	w.Run(25 * time.Minute)
	w.expect(id, governance.Ratified, nodes...)
	require.Len(t, *changes, 1)
	assert.True(t, (*changes)[0].Revised)
}
