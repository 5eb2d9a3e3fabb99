package sim_test

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/sim"
)

// benchmarkRun has every node vote on one proposal in the course of the run, and
// reports the memory that the process took from the system. The collector is told
// to aim below 8 GiB, as GOMEMLIMIT would tell it.
func benchmarkRun(b *testing.B, count int, span time.Duration) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(7500 << 20))
	for b.Loop() {
		w := world{must(sim.New(sim.Config{})), b}
		nodes := w.honest(count)
		w.Run(10 * time.Minute)
		id := w.propose(nodes[0], valence.Proposal{})
		w.Run(5 * time.Minute)
		w.vote(id, governance.Endorse, nodes...)
		w.Run(span - w.Elapsed())
		w.expect(id, governance.Ratified, nodes...)
		require.Equal(b, count, status(nodes[0]).Network.ActiveNodes)

		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		b.ReportMetric(float64(memory.Sys)/(1<<30), "GiB")
		b.ReportMetric(float64(w.Traffic().Broadcasts), "deliveries")
	}
}

func Benchmark128NodesForAnHour(b *testing.B)  { benchmarkRun(b, 128, time.Hour) }
func Benchmark1024NodesForAnHour(b *testing.B) { benchmarkRun(b, 1024, time.Hour) }
func Benchmark20NodesFor45Days(b *testing.B)   { benchmarkRun(b, 20, 45*day) }

// catchUpShare returns the bytes that a node moves to find ten messages missing
// from all through the history, as a share of the bytes of a full sync.
func catchUpShare(w world, common int) float64 {
	nodes := w.honest(2)
	carrier, source := nodes[0], nodes[1]
	deaf := sim.Behaviour{Asks: func(*sim.Node, *envelope.Envelope) bool { return false }}
	carrier.Behave(deaf)
	lagger := w.grow(1, sim.NodeConfig{Behaviour: deaf})[0]
	authors, missing := w.puppets(carrier, 20), map[envelope.ID]bool{}
	withhold := sim.Behaviour{Asks: deaf.Asks, Forwards: func(to *sim.Node, m *envelope.Envelope) bool {
		return to == source || m.Type() != envelope.TypeRequest || !missing[m.ID()] && string(m.Payload()[:12]) != `{"body":"no"`
	}}
	carrier.Behave(withhold)
	source.Behave(withhold)
	for i := range common + 10 {
		request := governance.Request{Title: fmt.Sprint("Need ", i)}
		if i%(common/10+1) == common/20 {
			request.Body = "no"
		}
		if env := must(authors[i%len(authors)].Send(envelope.TypeRequest, request)); request.Body != "" {
			missing[env.ID()] = true
		}
		w.Run(5 * time.Millisecond)
	}
	w.Run(time.Second)
	carrier.Crash()
	require.Len(w.t, must(lagger.Requests(ctx)), common)
	require.Len(w.t, missing, 10)

	moved := func(n *sim.Node) int64 {
		before := w.Traffic().RequestBytes
		n.Behave(sim.Behaviour{})
		require.NoError(w.t, n.Connect(ctx, source.Addr()))
		require.NoError(w.t, n.Sync(ctx))
		require.Len(w.t, must(n.Requests(ctx)), common+10)
		defer n.Crash()
		return w.Traffic().RequestBytes - before
	}
	return float64(moved(lagger)) / float64(moved(must(w.Add(sim.NodeConfig{Alone: true}))))
}

func BenchmarkCatchingUpOn10Of100000(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(100*catchUpShare(world{must(sim.New(sim.Config{})), b}, 100_000), "%-of-full-sync")
	}
}

func TestRangeDigestsFindWhatIsMissingAnywhere(t *testing.T) {
	require.Less(t, catchUpShare(newWorld(t, sim.Config{Seed: 70}), 5000), 0.1)
}
