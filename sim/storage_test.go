package sim_test

import (
	"bytes"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/sim"
	"github.com/valence-go/valence/storage"
)

var artifact = noise(1<<20 + 12345)

func (w world) proposeArtifact(n *sim.Node) envelope.ID {
	return w.propose(n, valence.Proposal{Content: bytes.NewReader(artifact)})
}

func shards(nodes ...*sim.Node) (count int) {
	for _, n := range nodes {
		count += status(n).Shards
	}
	return count
}

func TestAKeeperThatDiscardsShardsIsCaughtAndTheContentSurvives(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 50})
	nodes := w.honest(5)
	cheat := w.grow(1, sim.NodeConfig{Behaviour: sim.Discarder()})[0]
	id := w.proposeArtifact(nodes[0])
	require.Positive(t, shards(cheat))
	require.NoError(t, nodes[0].Close())
	keepers := nodes[1:]

	w.Run(8 * time.Hour)
	caught := 0
	for _, judge := range keepers {
		if standing(judge, cheat.ID()).Totals[reputation.CauseChallengeFailed] < 0 {
			caught++
		}
		for _, other := range keepers {
			assert.Zero(t, standing(judge, other.ID()).Totals[reputation.CauseChallengeFailed])
		}
		assert.Less(t, standing(judge, cheat.ID()).Score, reputation.Initial, "word gets round")
	}
	assert.Positive(t, caught)
	assert.GreaterOrEqual(t, shards(keepers...), 16, "every shard has two honest keepers again")

	keepers[0].Crash()
	w.fetches(w.honest(1)[0], id, artifact)
}

func TestChallengesRewardOncePerShardAndDay(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 51})
	nodes := w.honest(2)
	challenges := collect[storage.Challenged](nodes[0])
	w.propose(nodes[0], valence.Proposal{Content: bytes.NewReader(artifact), Coding: erasure.Minimal})
	earned := func() int { return int(standing(nodes[0], nodes[1].ID()).Totals[reputation.CauseChallengePassed]) }

	w.Run(12 * time.Hour)
	assert.Len(t, *challenges, 5)
	require.NoError(t, nodes[0].Restart())
	w.Run(11 * time.Hour)
	assert.Equal(t, 5*10, earned())
	w.Run(day)
	assert.Equal(t, 2*5*10, earned())
}

func TestAKeeperThatIgnoresChallengesFails(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 52})
	nodes := w.honest(2)
	nodes[1].Behave(sim.Behaviour{Answers: func(_ *sim.Node, q *envelope.Envelope) bool { return q.Type() != envelope.TypeStorageChallenge }})
	w.proposeArtifact(nodes[0])
	w.Run(2 * time.Hour)
	assert.Zero(t, standing(nodes[0], nodes[1].ID()).Totals[reputation.CauseChallengeFailed], "one silence may be the network's fault")
	w.Run(day)
	assert.EqualValues(t, -100, standing(nodes[0], nodes[1].ID()).Totals[reputation.CauseChallengeFailed])
}

func TestContentOutlivesAllItsFirstKeepers(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 53})
	first := w.honest(7)
	id := w.proposeArtifact(first[0])
	require.Equal(t, 16, shards(first[1:]...))
	w.honest(1)
	// Two go at a time, so some shards lose both copies and must be rebuilt.
	for pair := range slices.Chunk(first, 2) {
		for _, n := range pair {
			n.Crash()
		}
		w.honest(2)
		w.Run(3 * time.Hour)
	}
	w.fetches(w.honest(1)[0], id, artifact)
}

func TestContentIsSpreadOnceAKeeperAppears(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 54})
	author := w.honest(1)[0]
	spread := collect[storage.Spread](author)
	id := w.proposeArtifact(author)
	keeper := w.honest(1)[0]
	w.Run(time.Minute)
	assert.Equal(t, []storage.Spread{{Proposal: id, Needed: 5, Total: 8}, {Proposal: id, Placed: 8, Needed: 5, Total: 8}}, *spread)
	author.Crash()
	require.NoError(t, keeper.Restart())
	w.fetches(keeper, id, artifact)
}

func TestCorruptShardsArePassedOverOrCounted(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 55})
	nodes := w.honest(3)
	id := w.proposeArtifact(nodes[0])
	nodes[0].Behave(sim.Discarder())
	nodes[1].Behave(sim.Discarder())
	reader := w.grow(1, sim.NodeConfig{Config: valence.Config{ShardQuota: -1}})[0]
	var stages []storage.Stage
	var got bytes.Buffer
	require.NoError(t, reader.Fetch(ctx, id, &got, func(p storage.Progress) { stages = append(stages, p.Stage) }))
	assert.True(t, bytes.Equal(artifact, got.Bytes()))
	assert.Equal(t, []storage.Stage{storage.StageDownloading, storage.StageRebuilding}, slices.Compact(stages))
	assert.Positive(t, status(reader).Drops[gossip.DropBadShard])

	// Now the one good keeper serves only three shards.
	served := 0
	nodes[2].Behave(sim.Behaviour{Answers: func(_ *sim.Node, q *envelope.Envelope) bool {
		if q.Type() == "SHARD_GET" {
			served++
		}
		return q.Type() != "SHARD_GET" || served <= 3
	}})
	err := reader.Fetch(ctx, id, io.Discard, nil)
	require.ErrorIs(t, err, valence.ErrUnavailable)
	var tooFew *erasure.TooFewShardsError
	require.ErrorAs(t, err, &tooFew)
	assert.Equal(t, erasure.TooFewShardsError{Found: 3, Needed: 5}, *tooFew)
}

func TestKeepersStayWithinTheirQuota(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 56})
	author := w.honest(1)[0]
	small := w.grow(1, sim.NodeConfig{Config: valence.Config{ShardQuota: 1 << 20}})[0]
	unwilling := w.grow(1, sim.NodeConfig{Config: valence.Config{ShardQuota: -1}})[0]
	w.proposeArtifact(author)
	w.Run(time.Hour)
	assert.Equal(t, 2, shards(small), "one author gets half the quota")
	assert.Positive(t, status(small).Drops[gossip.DropQuota])
	assert.Zero(t, shards(unwilling))
}

func TestShardsAreDeletedWhenTheirProposalIsArchived(t *testing.T) {
	weeksLong(t)
	w := newWorld(t, sim.Config{Seed: 57})
	nodes := w.honest(2)
	require.NoError(t, nodes[0].Withdraw(ctx, w.proposeArtifact(nodes[0]), ""))
	w.Run(7*day - time.Minute)
	assert.Equal(t, 16, shards(nodes...))
	w.Run(2 * time.Minute)
	require.NoError(t, nodes[1].Restart())
	assert.Zero(t, shards(nodes...))
}
