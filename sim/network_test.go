package sim_test

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/sim"
)

func TestTheMainJobRunsOnOneThread(t *testing.T) {
	for _, size := range []int{0, 100, governance.MaxInline, governance.MaxInline + 1, 5 << 20} {
		t.Run(fmt.Sprint(size, " bytes"), func(t *testing.T) {
			w := newWorld(t, sim.Config{Seed: 1, CheckEverywhere: true})
			nodes, content := w.honest(5), noise(size)
			id := w.propose(nodes[0], valence.Proposal{Content: bytes.NewReader(content)})
			assert.Equal(t, size > governance.MaxInline, state(nodes[1], id).Shards != nil)
			w.vote(id, governance.Endorse, nodes[1:]...)
			w.expect(id, governance.Ratified, nodes...)

			require.NoError(t, nodes[0].Close())
			newcomer := must(w.Add(sim.NodeConfig{}))
			must(newcomer.Await(ctx, id, governance.Ratified))
			w.fetches(newcomer, id, content)
		})
	}
}

func TestOneSeedGivesOneResult(t *testing.T) {
	t.Parallel()
	run := func(seed uint64) string {
		w := world{must(sim.New(sim.Config{Seed: seed, Faults: stormy})), t}
		nodes, _ := storm(w)
		w.Run(time.Hour)
		return w.Fingerprint() + fmt.Sprint(w.Traffic()) + holdings(nodes[0])
	}
	for seed := range uint64(3) {
		first := run(seed)
		assert.Equal(t, first, run(seed))
		assert.NotEqual(t, first, run(seed+100))
	}
}

func TestScriptsRunOnVirtualTime(t *testing.T) {
	w := newWorld(t, sim.Config{})
	n := must(w.Add(sim.NodeConfig{}))
	w.After(90*time.Minute, func() { must(w.Add(sim.NodeConfig{})) })
	peers := w.Sample(time.Hour, func() float64 { return float64(status(n).Peers) })
	ticks := 0
	stop := w.Every(time.Hour, func() { ticks++ })
	w.After(61*time.Minute, stop)
	w.Run(2 * time.Hour)

	assert.Equal(t, []sim.Point{{0, 0}, {time.Hour, 0}, {2 * time.Hour, 1}}, peers.Points())
	assert.Equal(t, 1, ticks)
	assert.Equal(t, w.Now(), status(n).Time)
	assert.False(t, w.RunUntil(time.Minute, func() bool { return false }))
}

func TestAWaitThatCannotEndFails(t *testing.T) {
	w := newWorld(t, sim.Config{})
	n := must(w.Add(sim.NodeConfig{}))
	_, err := n.Await(w.WithTimeout(time.Minute), envelope.ID{1})
	require.ErrorIs(t, err, context.DeadlineExceeded)
	assert.Equal(t, time.Minute, w.Elapsed())

	_, err = n.Await(ctx, envelope.ID{1})
	require.ErrorIs(t, err, sim.ErrPatience)

	n.Crash()
	_, err = n.Status(ctx)
	require.ErrorIs(t, err, valence.ErrClosed)
	require.NoError(t, w.Close())
}

func TestBadSettingsAreRefused(t *testing.T) {
	w := newWorld(t, sim.Config{})
	for _, f := range []sim.Faults{{Loss: 1.5}, {Duplication: math.NaN()}, {Latency: -1}, {Jitter: math.MaxInt64}} {
		require.ErrorContains(t, w.SetFaults(f), "chances from 0 to 1")
	}
	_, err := w.Add(sim.NodeConfig{Config: valence.Config{Dir: "data"}})
	require.ErrorContains(t, err, "must be left empty")
	_, err = w.Add(sim.NodeConfig{Config: valence.Config{Threshold: 1}})
	require.ErrorAs(t, err, new(*valence.ConfigError))
	assert.Empty(t, w.Nodes())
}
