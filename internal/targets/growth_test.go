package targets

import (
	"testing"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/sim"
)

// grown is two simulated nodes that know so many peers, hold as many open
// proposals, and hold a hundred times as many votes.
type grown struct {
	*sim.Network
	node, source *sim.Node
	peers        []*sim.Puppet
	proposals    []envelope.ID
}

func grow(b *testing.B, size int) *grown {
	g := &grown{Network: sim.Test(b, sim.Config{})}
	carrier := must(g.Add(sim.NodeConfig{Behaviour: sim.Behaviour{Asks: func(*sim.Node, *envelope.Envelope) bool { return false }}}))
	g.node = must(g.Add(sim.NodeConfig{}))
	g.source = must(g.Add(sim.NodeConfig{Bootstrap: []*sim.Node{carrier, g.node}}))
	g.Run(time.Minute)
	for range size {
		p := carrier.NewPuppet()
		check(p.Announce())
		g.Run(40 * time.Millisecond)
		proposal := governance.Proposal{Title: "A poll", ContentHash: erasure.Sum(nil), Deadline: g.Now().Add(24 * time.Hour).UnixMilli()}
		g.peers, g.proposals = append(g.peers, p), append(g.proposals, must(p.Send(envelope.TypePropose, proposal)).ID())
	}
	for i, id := range g.proposals {
		g.Run(10 * time.Millisecond)
		for voter := range 98 {
			must(g.peers[(i+voter)%size].Send(envelope.TypeVote, governance.Vote{Proposal: id, Stance: governance.Endorse}))
		}
	}
	g.Run(time.Second)
	carrier.Crash()
	if status := must(g.node.Status(b.Context())); status.Messages < 100*size || status.Network.ActiveNodes < size {
		b.Fatalf("the node has only %+v", status)
	}
	return g
}

// vote times 200 votes on as many proposals, from the wire to the tally.
func (g *grown) vote() time.Duration {
	var wires [][]byte
	for range 200 {
		i := g.Rand().IntN(len(g.peers))
		vote := governance.Vote{Proposal: g.proposals[g.Rand().IntN(len(g.proposals))], Stance: governance.Reject}
		wires = append(wires, must(envelope.Seal(g.peers[i].Key, envelope.TypeVote, g.Now(), vote)).Bytes())
	}
	return timed(1, func() {
		for _, wire := range wires {
			g.source.Broadcast(gossip.TopicVotes, wire)
		}
		g.Run(50 * time.Millisecond)
	})()
}

// BenchmarkGrowth gives each cost at 10,000 peers, 10,000 open proposals and a
// million messages, as a multiple of that at a tenth of the size. A flat cost
// gives 1, and one that grows in proportion gives 10.
func BenchmarkGrowth(b *testing.B) {
	small, large := grow(b, 1000), grow(b, 10_000)
	compare := func(name string, runs int, measure func(*grown) time.Duration) {
		b.Run(name, func(b *testing.B) {
			var total [2]time.Duration
			for range runs {
				total = [2]time.Duration{total[0] + measure(small), total[1] + measure(large)}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(total[1])/float64(total[0]), "times-the-cost")
			b.ReportMetric(total[1].Seconds()*1000/float64(runs), "ms-when-large")
		})
	}
	compare("200Votes", 10, (*grown).vote)
	compare("SyncOf200", 10, func(g *grown) time.Duration {
		check(g.source.Sync(b.Context()))
		g.vote()
		return timed(1, func() { check(g.source.Sync(b.Context())) })()
	})
	compare("TwoIdleMinutes", 4, func(g *grown) time.Duration { return timed(1, func() { g.Run(2 * time.Minute) })() })
	compare("StartUp", 1, func(g *grown) time.Duration { return timed(1, func() { check(g.node.Restart()) })() })
}
