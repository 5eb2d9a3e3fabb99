package sim_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/sim"
)

var stormy = sim.Faults{Latency: 10 * time.Millisecond, Jitter: 200 * time.Millisecond, Loss: 0.3, Duplication: 0.2, WorkTime: 200 * time.Millisecond}

// acknowledged is what calls have reported as done.
type acknowledged struct {
	messages []envelope.ID
	votes    map[ballot]governance.Stance
}

type ballot struct {
	proposal envelope.ID
	voter    *sim.Node
}

// storm has six nodes work through partitions, crashes and failing disks.
func storm(w world) ([]*sim.Node, acknowledged) {
	nodes, random := w.honest(6), w.Rand()
	done := acknowledged{votes: map[ballot]governance.Stance{}}
	var proposals []envelope.ID
	for step := range 120 {
		n := nodes[random.IntN(len(nodes))]
		switch choice := random.IntN(20); {
		case !n.Running():
			n.FailWrites(false)
			require.NoError(w.t, n.Restart())
		case choice < 2:
			n.Crash()
		case choice == 2:
			order := random.Perm(len(nodes))
			w.Partition([]*sim.Node{nodes[order[0]], nodes[order[1]]}, []*sim.Node{nodes[order[2]]})
		case choice == 3:
			w.Heal()
		case choice == 4:
			n.FailWrites(random.IntN(2) == 0)
		case choice == 5:
			if id, err := n.Request(ctx, valence.Request{Title: fmt.Sprint("Need ", step)}); err == nil {
				done.messages = append(done.messages, id)
			}
		case choice < 9 || len(proposals) == 0:
			if id, err := n.Propose(ctx, valence.Proposal{Title: fmt.Sprint("Idea ", step)}); err == nil {
				proposals, done.messages = append(proposals, id), append(done.messages, id)
			}
		case choice == 9:
			_ = n.Adopt(ctx, proposals[random.IntN(len(proposals))], true, "") // it may not have heard of it
		default:
			b := ballot{proposals[random.IntN(len(proposals))], n}
			stance := []governance.Stance{governance.Endorse, governance.Reject, governance.Abstain}[random.IntN(3)]
			if n.Vote(ctx, b.proposal, stance, "") == nil {
				done.votes[b] = stance
			}
		}
		// A step often follows at once, while the last is still on its way.
		w.Run(time.Duration(random.IntN(3)) * time.Duration(random.Int64N(int64(15*time.Second))))
	}
	for _, n := range nodes {
		if n.FailWrites(false); !n.Running() {
			require.NoError(w.t, n.Restart())
		}
	}
	w.Heal()
	return nodes, done
}

func TestNodesAgreeAfterAStormAndLoseNothing(t *testing.T) {
	seeds := 20
	if *long {
		seeds = 1000
	} else if testing.Short() {
		seeds = 2
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := newWorld(t, sim.Config{Seed: uint64(seed), Faults: stormy})
			nodes, done := storm(w)
			require.NotEmpty(t, done.messages)
			require.NoError(t, w.SetFaults(sim.Faults{}))
			w.eventually(time.Hour, "the same messages and root", func() bool { return agree(nodes) })

			for _, n := range nodes {
				for _, id := range done.messages {
					require.True(t, holds(n, id), "%v lacks %s", n, id)
				}
				for b, stance := range done.votes {
					var standing governance.Stance
					for _, vote := range must(n.Votes(ctx, b.proposal)) {
						if vote.Identity == b.voter.ID() {
							standing = vote.Stance
						}
					}
					require.Equal(t, stance, standing, "at %v, the vote of %v", n, b.voter)
				}
			}
		})
	}
}
