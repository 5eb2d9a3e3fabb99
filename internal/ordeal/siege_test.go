package ordeal

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/internal/loop"
)

const memoryCap = 1 << 30

// siege is a node in a process of its own, an honest peer, and the rogues that a
// test sets on it.
type siege struct {
	t      *testing.T
	ctx    context.Context
	node   *process
	honest *valence.Node
	calm   usage // before any rogue came
}

func besiege(t *testing.T, cfg childConfig) *siege {
	if !*long {
		t.Parallel()
	} else if canLimit {
		cfg.MemoryCap = memoryCap
	}
	s := &siege{t: t, ctx: bounded(t), honest: open(t, valence.Config{Limits: &gossip.Limits{Outbound: 1, Peers: 1}})}
	cfg.Dir = t.TempDir()
	s.node = spawn(s.ctx, t, cfg)
	require.NoError(t, s.honest.Connect(s.ctx, s.node.addrs[0]))
	s.calm = call[Report](s.node, "Report", true).Usage
	return s
}

func (s *siege) until(what string, reached func() bool) {
	s.t.Helper()
	until(s.ctx, s.t, what, reached)
}

// dropped waits until the node has counted so many drops for a reason.
func (s *siege) dropped(reason gossip.Reason, count int) {
	s.t.Helper()
	s.until("drops were counted as "+string(reason), func() bool { return s.node.report().Drops[reason] >= uint64(count) })
}

// serves checks that honest traffic flows both ways, and that a newcomer can join
// and exchange what was said before it came.
func (s *siege) serves() {
	s.t.Helper()
	// Its message is too old for gossip, so only the node's own sync can bring it.
	clock, begun := &shiftedClock{}, time.Now()
	newcomer := open(s.t, valence.Config{Clock: clock, Limits: &gossip.Limits{Outbound: 1}})
	defer newcomer.Close()
	clock.shift.Store(int64(-time.Hour))
	old := must(newcomer.Request(s.ctx, valence.Request{Title: "From before"}))
	clock.shift.Store(0)
	live := must(s.honest.Request(s.ctx, valence.Request{Title: "From a peer"}))
	own := s.node.request("")
	require.NoError(s.t, newcomer.Connect(s.ctx, s.node.addrs[0]))
	s.until("the node has its peer's message", func() bool { return s.node.holds(live) })
	s.until("the node has the newcomer's message", func() bool { return s.node.holds(old) })
	s.until("its peers have the node's message", func() bool { return holds(s.ctx, s.honest, own) && holds(s.ctx, newcomer, own) })
	s.t.Logf("honest traffic took %s", time.Since(begun).Round(time.Millisecond))
}

// shiftedClock is the system's, off by some nanoseconds.
type shiftedClock struct {
	loop.WallClock
	shift atomic.Int64
}

func (c *shiftedClock) Now() time.Time { return c.WallClock.Now().Add(time.Duration(c.shift.Load())) }

// within checks that the node has grown by no more than this since it was calm.
func (s *siege) within(heap int64, goroutines int) Report {
	s.t.Helper()
	r := call[Report](s.node, "Report", true)
	s.t.Logf("heap %.0f MiB, peak resident %.0f MiB, %d goroutines, %d files, %.1f MiB of messages, %d waiting, drops %v",
		mebibytes(r.Usage.Heap), mebibytes(r.Peak), r.Usage.Goroutines, r.Usage.Files, mebibytes(r.MessageBytes), r.Waiting, r.Drops)
	assert.LessOrEqual(s.t, r.Usage.Heap, s.calm.Heap+heap, "heap")
	assert.LessOrEqual(s.t, r.Usage.Goroutines, s.calm.Goroutines+goroutines, "goroutines")
	return r
}

// recovers checks that the node holds no goroutine or file for rogues that have left.
func (s *siege) recovers(rogues ...*rogue) {
	s.t.Helper()
	for _, r := range rogues {
		r.leave()
	}
	const slack = 16
	s.until("the node let go of the rogues", func() bool {
		now := s.node.report().Usage
		return now.Goroutines <= s.calm.Goroutines+slack && now.Files <= s.calm.Files+slack/4
	})
}
