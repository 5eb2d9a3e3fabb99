package sim_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/sim"
)

// council is arbiters on simulated nodes, with a record of what the honest ones report.
type council struct {
	world
	committee *consensus.Committee
	keys      []*identity.Key
	honest    []*sim.Node
	hard      map[uint64]consensus.Root
	accused   map[identity.ID]bool
}

func (w world) council(size int) *council {
	c := &council{world: w, hard: map[uint64]consensus.Root{}, accused: map[identity.ID]bool{}}
	var ids []identity.ID
	for range size {
		c.keys = append(c.keys, w.NewKey())
		ids = append(ids, c.keys[len(c.keys)-1].ID())
	}
	c.committee = must(consensus.NewCommittee(consensus.Root{1}, ids, consensus.Params{Round: 3 * time.Second}))
	return c
}

// signature is an application that has something to say in every third round.
type signature string

func (s signature) Build(slot consensus.Slot) []byte {
	if slot.Round%3 != 0 {
		return nil
	}
	return []byte(s)
}
func (signature) Check(consensus.Slot, []byte) error { return nil }
func (signature) Apply(consensus.Block) error        { return nil }

func (c *council) add(key *identity.Key, cfg sim.NodeConfig) *sim.Node {
	cfg.Config.Consensus = &valence.Consensus{Committee: c.committee, Key: key, Application: signature(fmt.Sprint(len(c.Nodes())))}
	return must(c.Add(cfg))
}

func (c *council) addHonest(cfg sim.NodeConfig, keys ...*identity.Key) {
	for _, key := range keys {
		n := c.add(key, cfg)
		c.honest = append(c.honest, n)
		n.OnEvent(func(event valence.Event) {
			switch e := event.(type) {
			case consensus.Reached:
				if root, known := c.hard[e.Round]; e.Level == consensus.LevelHard {
					require.True(c.t, !known || root == e.Root, "two HARD roots in round %d", e.Round)
					c.hard[e.Round] = e.Root
				}
			case consensus.Equivocated:
				require.NoError(c.t, e.Proof.Verify(c.committee.Network()))
				c.accused[e.Proof.A.Arbiter] = true
			}
		})
	}
}

func hardRound(n *sim.Node) uint64 { return must(n.Rounds(ctx)).Hard.Round }

// advances waits until every honest node has five more HARD rounds than any had.
func (c *council) advances(limit time.Duration) {
	c.t.Helper()
	var goal uint64
	for _, n := range c.honest {
		goal = max(goal, hardRound(n)+5)
	}
	c.eventually(limit, "more HARD rounds", func() bool {
		return !slices.ContainsFunc(c.honest, func(n *sim.Node) bool { return hardRound(n) < goal })
	})
}

func TestArbitersStaySafeAndLiveAgainstEachAdversary(t *testing.T) {
	seeds := uint64(1)
	if *long {
		seeds = 50
	}
	const twins = sim.Adversary("twins")
	for _, adversary := range []sim.Adversary{sim.Silent, sim.TwoFacedLeader, sim.DoubleVoter, sim.RevealWithholder, sim.CertificateWithholder, sim.Flooder, twins} {
		for seed := range seeds {
			t.Run(fmt.Sprint(adversary, " ", seed), func(t *testing.T) {
				c := newWorld(t, sim.Config{Seed: seed, Faults: sim.Faults{Loss: 0.1, Duplication: 0.1, WorkTime: 50 * time.Millisecond}}).council(4 + 3*int(seed%2))
				faulty, random := c.keys[:consensus.Tolerance(len(c.keys))], c.Rand()
				c.addHonest(sim.NodeConfig{}, c.keys[len(faulty):]...)
				for _, key := range faulty {
					if adversary == twins {
						c.add(key, sim.NodeConfig{})
						c.add(key, sim.NodeConfig{})
					} else {
						c.add(key, sim.NodeConfig{Adversary: adversary})
					}
				}
				for range 20 {
					c.Run(time.Duration(random.Int64N(int64(10 * time.Second))))
					switch n := c.honest[random.IntN(len(c.honest))]; random.IntN(4) {
					case 0:
						c.Partition([]*sim.Node{n})
					case 1:
						c.Heal()
					default:
						require.NoError(t, n.Restart())
					}
				}
				c.Heal()
				require.NoError(t, c.SetFaults(sim.Faults{}))
				c.advances(30 * time.Minute)
				for _, key := range c.keys[len(faulty):] {
					assert.False(t, c.accused[key.ID()], "an honest arbiter is accused")
				}
				if adversary == sim.DoubleVoter {
					assert.NotEmpty(t, c.accused)
				}
			})
		}
	}
}

func TestAFailedWriteStopsAnArbiterUntilItRestarts(t *testing.T) {
	c := newWorld(t, sim.Config{Seed: 80}).council(4)
	c.addHonest(sim.NodeConfig{}, c.keys...)
	c.advances(time.Minute)
	broken := c.honest[0]
	broken.FailWrites(true)
	c.Run(10 * time.Second)
	broken.FailWrites(false)
	stopped := must(broken.Rounds(ctx))
	require.ErrorIs(t, stopped.Stopped, sim.ErrDisk)
	_, err := broken.Finality(ctx, 1000, consensus.LevelHard)
	require.ErrorIs(t, err, consensus.ErrStopped)

	c.Run(time.Minute)
	last := must(c.honest[1].Finality(ctx, hardRound(c.honest[1]), consensus.LevelHard))
	assert.Greater(t, last.Block.Round, stopped.Round)
	assert.False(t, slices.ContainsFunc(last.Votes, func(v consensus.Vote) bool { return v.Arbiter == c.keys[0].ID() }))

	require.NoError(t, broken.Restart())
	c.advances(time.Minute)
	assert.Empty(t, c.accused)
}

func TestArbitersFindEachOtherAmongPlainNodesAndAFollowerCatchesUp(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 81})
	sparse := sim.NodeConfig{Config: valence.Config{Limits: &gossip.Limits{Outbound: 1}}}
	plain, c := w.grow(20, sparse), w.council(4)
	for i, key := range c.keys {
		sparse.Bootstrap = plain[5*i:][:1]
		c.addHonest(sparse, key)
	}
	c.advances(2 * time.Minute)
	w.Run(5 * time.Minute)
	_, err := plain[0].Rounds(ctx)
	require.ErrorIs(t, err, valence.ErrNoConsensus)

	c.addHonest(sparse, nil)
	follower, newest := c.honest[4], hardRound(c.honest[0])
	assert.Equal(t, c.hard[newest], must(follower.Finality(ctx, newest, consensus.LevelHard)).Root)
	for round := range newest {
		if f, err := follower.Finality(ctx, round+1, consensus.LevelHard); err != nil {
			require.ErrorIs(t, err, valence.ErrPassedOver)
			assert.NotContains(t, c.hard, round+1)
		} else {
			assert.Equal(t, c.hard[round+1], f.Root)
		}
	}
}

func TestValidatorsKeepTheirPlaceAtAFullNode(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 82})
	c := w.council(4)
	hub := c.add(c.keys[0], sim.NodeConfig{Config: valence.Config{Limits: &gossip.Limits{Peers: 4, Outbound: 1}}})
	knock := sim.NodeConfig{Bootstrap: []*sim.Node{hub}}
	w.grow(6, knock)
	for _, key := range c.keys[1:] {
		c.add(key, knock)
	}
	for range 5 {
		w.grow(2, knock)
		w.Run(time.Minute)
		var seated []identity.ID
		for _, p := range connected(hub) {
			if p.Seat.Validator && p.Seat.Priority {
				seated = append(seated, p.Seat.Key)
			}
		}
		assert.ElementsMatch(t, []identity.ID{c.keys[1].ID(), c.keys[2].ID(), c.keys[3].ID()}, seated)
		assert.LessOrEqual(t, len(connected(hub)), 4)
	}
}

func TestAConsensusKeyIsNotTheNodesOwn(t *testing.T) {
	c := newWorld(t, sim.Config{}).council(1)
	_, err := c.Add(sim.NodeConfig{Config: valence.Config{Key: c.keys[0], Consensus: &valence.Consensus{Committee: c.committee, Key: c.keys[0]}}})
	require.ErrorIs(t, err, consensus.ErrConfig)
	_, err = c.Add(sim.NodeConfig{Config: valence.Config{Consensus: &valence.Consensus{}}})
	require.ErrorContains(t, err, "Config.Consensus: has no Committee")
}
