package sim_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/sim"
)

func (w world) rotate(p *sim.Puppet, to identity.Signer) *envelope.Envelope {
	env := must(p.Send(envelope.TypeKeyRotate, must(identity.NewRotation(p.Key.ID(), to))))
	w.Run(2 * time.Second)
	return env
}

func TestALiveNodeRotatesAndKeepsItsIdentity(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 40})
	nodes := w.honest(4)
	n, first := nodes[0], nodes[0].ID()
	ids := []envelope.ID{w.propose(n, valence.Proposal{}), w.propose(n, valence.Proposal{}), w.propose(n, valence.Proposal{})}
	w.vote(ids[0], governance.Reject, n)
	require.NoError(t, nodes[1].Adopt(ctx, ids[0], true, ""))
	w.Run(time.Second)

	for range 2 {
		require.NoError(t, n.Rotate(ctx, nil))
		w.Run(time.Minute)
	}
	require.NotEqual(t, first, n.ID())
	require.NoError(t, n.Restart())
	w.Run(2 * time.Hour)
	assert.Equal(t, first, status(n).Identity)

	_, err := n.Propose(ctx, valence.Proposal{Title: "A fourth"})
	require.ErrorAs(t, err, new(*governance.RateLimitError))
	w.vote(ids[0], governance.Endorse, n)
	require.NoError(t, n.Withdraw(ctx, ids[1], ""))

	for _, judge := range []*sim.Node{nodes[2], w.honest(1)[0]} {
		w.expect(ids[1], governance.Withdrawn, judge)
		tally := state(judge, ids[0]).Tally
		assert.Equal(t, [2]int{1, 0}, [2]int{tally.Endorse.Voters, tally.Reject.Voters}, "one identity has one vote")
		why := standing(judge, n.ID())
		assert.Equal(t, first, why.Identity)
		assert.EqualValues(t, 2050, why.Direct)
		assert.Equal(t, 1, why.Tenure)
		assert.Equal(t, 5, status(judge).Network.ActiveNodes)
	}
	require.ErrorIs(t, n.Rotate(ctx, nodes[1].Key()), identity.ErrKeyInUse)
}

func TestAnOldKeyHasOneHourOfGrace(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 41})
	nodes := w.honest(2)
	old, next := w.puppets(nodes[0], 1)[0], nodes[0].NewPuppet()
	id := w.propose(nodes[1], valence.Proposal{})
	w.rotate(old, next.Key)

	w.Run(58 * time.Minute)
	w.puppetsVote(id, governance.Endorse, old)
	w.Run(3 * time.Minute)
	w.puppetsVote(id, governance.Reject, old)
	assert.Equal(t, 1, state(nodes[1], id).Tally.Endorse.Voters)
	assert.EqualValues(t, 1, status(nodes[1]).Drops[gossip.DropRetiredKey])

	w.puppetsVote(id, governance.Abstain, next) // it inherits the old key's proof
	assert.Equal(t, 1, state(nodes[1], id).Tally.Voters())
	assert.Equal(t, 1, state(nodes[1], id).Tally.Abstain.Voters)
}

func TestOnlyTheFirstRotationOfAKeyStands(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 42})
	nodes := w.honest(2)
	keys, refused := w.puppets(nodes[0], 3), collect[identity.RotationRefused](nodes[1])
	first, second := w.rotate(keys[0], w.NewKey()), w.rotate(keys[0], w.NewKey())
	used := w.rotate(keys[1], keys[2].Key)
	forged := must(identity.NewRotation(keys[1].Key.ID(), w.NewKey()))
	forged.New = w.NewKey().ID()
	must(keys[1].Send(envelope.TypeKeyRotate, forged))
	require.NoError(t, nodes[1].Restart())

	assert.True(t, holds(nodes[1], first.ID()))
	assert.False(t, holds(nodes[1], second.ID()))
	assert.False(t, holds(nodes[1], used.ID()))
	require.Len(t, *refused, 2)
	require.ErrorIs(t, (*refused)[0].Err, identity.ErrRotated)
	require.ErrorIs(t, (*refused)[1].Err, identity.ErrKeyInUse)

	w.Run(10 * time.Second)
	must(keys[1].Send(envelope.TypeKeyRotate, forged))
	w.Run(time.Second)
	assert.EqualValues(t, 1, status(nodes[1]).Drops[gossip.DropForged], "the new key must consent")
}

func TestARotationHeardLateMergesTwoIdentities(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 43})
	nodes := w.honest(4)
	id := w.propose(nodes[0], valence.Proposal{})
	old := w.puppets(nodes[0], 1)[0]
	w.Partition(nodes[:2])
	w.Run(time.Minute)
	next := nodes[2].NewPuppet()
	w.rotate(old, next.Key)

	// The far side takes both keys for separate voters.
	old.Via = nodes[2]
	require.NoError(t, next.Announce())
	w.puppetsVote(id, governance.Endorse, next)
	w.Run(2 * time.Hour)
	w.puppetsVote(id, governance.Reject, old)
	require.Equal(t, 2, state(nodes[3], id).Tally.Voters())

	w.Heal()
	w.eventually(time.Hour, "one history", func() bool { return agree(nodes) })
	require.NoError(t, nodes[2].Restart())
	for _, n := range nodes {
		tally := state(n, id).Tally
		assert.Equal(t, [2]int{1, 0}, [2]int{tally.Endorse.Voters, tally.Reject.Voters}, "%v", n)
	}
}
