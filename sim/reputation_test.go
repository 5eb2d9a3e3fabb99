package sim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/sim"
)

// debate has twelve nodes vote on 36 proposals, and returns what the last of them flags.
func debate(w world, nodes []*sim.Node, endorses func(voter, proposal int) bool) []reputation.Flagged {
	flags := collect[reputation.Flagged](nodes[len(nodes)-1])
	for proposal := range 3 * len(nodes) {
		id := w.propose(nodes[proposal/3], valence.Proposal{})
		for voter, n := range nodes {
			stance := governance.Reject
			if endorses(voter, proposal) {
				stance = governance.Endorse
			}
			w.vote(id, stance, n)
		}
	}
	w.Run(2 * day)
	return *flags
}

func TestAColludingRingIsFlaggedAndPenalizedOnce(t *testing.T) {
	weeksLong(t)
	for name, honest := range map[string]func(w world) bool{
		"among nodes that differ":   func(w world) bool { return w.Rand().IntN(2) == 0 },
		"against nodes that agree ": func(world) bool { return false },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, sim.Config{Seed: 60})
			nodes := w.honest(12)
			ring, judge := nodes[:4], nodes[11]
			flags := debate(w, nodes, func(voter, _ int) bool { return voter < len(ring) || honest(w) })

			var members []identity.ID
			for _, n := range ring {
				members = append(members, n.ID())
			}
			require.Len(t, flags, 1)
			assert.True(t, flags[0].High())
			assert.ElementsMatch(t, members, flags[0].Members)
			require.NoError(t, judge.Restart())
			for _, n := range nodes {
				want := fixed.Value(0)
				if slices.Contains(ring, n) {
					want = -500
				}
				assert.Equal(t, want, standing(judge, n.ID()).Totals[reputation.CauseCollusion], "%v", n)
			}

			alerter := w.honest(1)[0]
			shared := w.propose(alerter, valence.AlertProposal(flags[0].Alert))
			assert.Contains(t, string(must(judge.Details(ctx, shared)).ContentInline), ring[0].ID().String())
		})
	}
}

func TestAnHonestAgreeingNetworkIsNotFlagged(t *testing.T) {
	weeksLong(t)
	w := newWorld(t, sim.Config{Seed: 61})
	assert.Empty(t, debate(w, w.honest(12), func(_, proposal int) bool { return (proposal%5 != 0) != (w.Rand().IntN(30) == 0) }))
}

func TestTimingAndASNGiveWarningsOnly(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 62})
	judge := w.honest(1)[0]
	flags := collect[reputation.Flagged](judge)
	w.Run(25 * time.Hour)
	batch := w.grow(3, sim.NodeConfig{ASN: 64496})
	w.vote(w.propose(judge, valence.Proposal{}), governance.Endorse, w.Nodes()...)
	w.Run(25 * time.Hour)

	require.Len(t, *flags, 2)
	why := standing(judge, batch[0].ID())
	assert.Equal(t, []reputation.Sign{reputation.SignNetwork, reputation.SignTiming}, why.Flags)
	assert.Zero(t, why.Totals[reputation.CauseCollusion])
	for _, opinion := range standing(judge, judge.ID()).Opinions {
		assert.Equal(t, why.Direct/2, opinion.Trust)
	}
}

func TestAdoptionsEarnWithinTheLimitsAndWeighLaterVotesOnly(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 63})
	nodes := w.honest(2)
	author, judge := nodes[0], nodes[1]
	adopters := w.puppets(author, 8)
	id := w.propose(author, valence.Proposal{Domains: []string{"skills"}})
	w.vote(id, governance.Endorse, author)
	adopt := func(p *sim.Puppet, success bool) {
		must(p.Send(envelope.TypeAdopt, governance.Adoption{Proposal: id, Success: success}))
		w.Run(time.Second)
	}
	require.NoError(t, author.Adopt(ctx, id, true, ""))
	adopt(adopters[0], false)
	adopt(adopters[1], true)
	adopt(adopters[1], true)
	assert.EqualValues(t, 2050, standing(judge, author.ID()).Direct)
	for _, p := range adopters[2:] {
		adopt(p, true)
	}

	require.NoError(t, judge.Restart())
	why := standing(judge, author.ID())
	assert.EqualValues(t, 2200, why.Direct, "0.02 a day")
	assert.EqualValues(t, 2200, why.ByDomain["skills"])
	assert.EqualValues(t, 2000, state(judge, id).Tally.Endorse.Weight)
	w.Run(10 * time.Second)
	w.vote(id, governance.Endorse, author)
	assert.EqualValues(t, 2200, state(judge, id).Tally.Endorse.Weight)
}

func TestAFalseClaimBarsItsAuthorUntilItRecovers(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 64})
	nodes := w.honest(2)
	author, judge := nodes[0], nodes[1]
	id := w.propose(author, valence.Proposal{Claims: []governance.Claim{{Statement: "It is fast", Verifiable: true}, {Statement: "It is nice"}}})
	require.NoError(t, judge.Judge(ctx, id, reputation.Verdict{Claim: 0}))
	require.ErrorIs(t, judge.Judge(ctx, id, reputation.Verdict{Claim: 0}), reputation.ErrDuplicate)
	require.ErrorIs(t, author.Judge(ctx, id, reputation.Verdict{Claim: 0, True: true}), reputation.ErrOwnClaim)
	require.ErrorContains(t, judge.Judge(ctx, id, reputation.Verdict{Claim: 1}), "not marked verifiable")
	require.ErrorContains(t, judge.Judge(ctx, id, reputation.Verdict{Claim: 2}), "none at index 2")
	assert.EqualValues(t, 1970, standing(judge, author.ID()).Score)
	assert.EqualValues(t, 2150, standing(judge, judge.ID()).Direct)

	second := w.propose(author, valence.Proposal{})
	w.expect(second, governance.Barred, judge)
	w.Run(time.Hour)
	assert.EqualValues(t, 1988, standing(author, author.ID()).Score, "0.6 of its own view and 0.4 of the judge's")
	_, err := author.Propose(ctx, valence.Proposal{Title: "A third"})
	require.ErrorAs(t, err, new(*governance.ReputationError))

	require.NoError(t, judge.Adopt(ctx, id, true, ""))
	w.Run(time.Minute)
	w.expect(second, governance.Open, judge)
}

func TestUptimeEarnsAndInactivityCosts(t *testing.T) {
	weeksLong(t)
	w := newWorld(t, sim.Config{Seed: 65})
	nodes := w.honest(3)
	nodes[2].Crash()
	w.Run(61 * day)
	assert.EqualValues(t, 2300, standing(nodes[0], nodes[1].ID()).Direct, "30 days at most")
	assert.EqualValues(t, 1600, standing(nodes[0], nodes[2].ID()).Direct)

	require.NoError(t, nodes[2].Restart())
	w.Run(3 * time.Hour)
	assert.Zero(t, standing(nodes[2], nodes[0].ID()).Totals[reputation.CauseInactivity], "its own absence is not charged to others")
}

func TestTenureLightensVotesAfterSixCycles(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 66})
	n := w.honest(1)[0]
	var weights []fixed.Value
	for range 9 {
		id := w.propose(n, valence.Proposal{})
		w.vote(id, governance.Endorse, n)
		weights = append(weights, state(n, id).Tally.Endorse.Weight)
		require.NoError(t, n.Close())
		w.Run(29 * day)
		require.NoError(t, n.Restart())
	}
	assert.Equal(t, []fixed.Value{2000, 2000, 2000, 2000, 2000, 2000, 2000, 1900, 1805}, weights)
}

func TestThePublicPresetCapsAStranger(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 67})
	public, local := w.grow(1, sim.NodeConfig{Config: valence.Config{Preset: valence.Public}})[0], w.honest(1)[0]
	quiet := w.grow(1, sim.NodeConfig{Bootstrap: []*sim.Node{public, local}, Behaviour: sim.Behaviour{
		Forwards: func(_ *sim.Node, m *envelope.Envelope) bool { return m.Type() == envelope.TypeReputationGossip },
		Answers:  func(*sim.Node, *envelope.Envelope) bool { return false },
	}})[0]
	praise := reputation.Gossip{Assessments: []reputation.Assessment{{Subject: quiet.ID(), Overall: 9000}}}
	friend := w.puppets(local, 1)[0]
	require.NoError(t, local.Sync(ctx))
	friend.Via = quiet
	must(friend.Send(envelope.TypeReputationGossip, praise))
	w.Run(time.Second)
	assert.EqualValues(t, 9000, standing(local, quiet.ID()).Score)
	assert.EqualValues(t, 2000, standing(public, quiet.ID()).Score)
}

func TestDiversityWeightingFavoursSmallNetworks(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 68})
	judge := w.grow(1, sim.NodeConfig{Config: valence.Config{DiversityBonus: 2000}})[0]
	alone, pair := w.grow(1, sim.NodeConfig{ASN: 64496}), w.grow(2, sim.NodeConfig{ASN: 64497})
	id := w.propose(judge, valence.Proposal{})
	w.vote(id, governance.Endorse, alone...)
	w.vote(id, governance.Reject, pair[0])
	assert.EqualValues(t, 2400, state(judge, id).Tally.Endorse.Weight)
	assert.EqualValues(t, 2200, state(judge, id).Tally.Reject.Weight)
}
