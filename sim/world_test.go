package sim_test

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/sim"
)

const day = 24 * time.Hour

var (
	long = flag.Bool("long", false, "run the simulations that take minutes")
	ctx  = context.Background()
)

// world is a Network whose every step must succeed.
type world struct {
	*sim.Network
	t testing.TB
}

func newWorld(t *testing.T, cfg sim.Config) world {
	t.Parallel()
	return world{sim.Test(t, cfg), t}
}

// weeksLong marks a story that is too slow under the race detector, which has
// nothing to find on one thread.
func weeksLong(t *testing.T) {
	if testing.Short() {
		t.Skip("it simulates days")
	}
}

// must unwraps a result whose error would be a fault in the test itself.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// grow adds nodes and lets them meet.
func (w world) grow(count int, cfg sim.NodeConfig) []*sim.Node {
	w.t.Helper()
	nodes, err := w.Grow(count, cfg)
	require.NoError(w.t, err)
	w.Run(10 * time.Second)
	return nodes
}

func (w world) honest(count int) []*sim.Node { return w.grow(count, sim.NodeConfig{}) }

func (w world) propose(n *sim.Node, p valence.Proposal) envelope.ID {
	w.t.Helper()
	if p.Title == "" {
		p.Title = "A proposal"
	}
	id, err := n.Propose(ctx, p)
	require.NoError(w.t, err)
	w.Run(2 * time.Second)
	return id
}

func (w world) vote(id envelope.ID, stance governance.Stance, voters ...*sim.Node) {
	w.t.Helper()
	for _, n := range voters {
		require.NoError(w.t, n.Vote(ctx, id, stance, ""), "%v", n)
	}
	w.Run(2 * time.Second)
}

func (w world) expect(id envelope.ID, status governance.Status, nodes ...*sim.Node) {
	w.t.Helper()
	for _, n := range nodes {
		state, err := n.Proposal(ctx, id)
		require.NoError(w.t, err, "%v", n)
		require.Equal(w.t, status, state.Status, "%v: %s", n, state.Tally)
	}
}

func (w world) eventually(limit time.Duration, what string, done func() bool) {
	w.t.Helper()
	require.True(w.t, w.RunUntil(limit, done), "not within %v: %s", limit, what)
}

// puppets returns keys that have announced through via.
func (w world) puppets(via *sim.Node, count int) (all []*sim.Puppet) {
	for range count {
		all = append(all, via.NewPuppet())
		require.NoError(w.t, all[len(all)-1].Announce())
	}
	w.Run(2 * time.Second)
	return all
}

// crowd adds puppets that stay active, announcing as seldom as that allows.
func (w world) crowd(via *sim.Node, count int) (all []*sim.Puppet, leave func()) {
	all = w.puppets(via, count)
	return all, w.Every(28*time.Minute, func() {
		for _, p := range all {
			require.NoError(w.t, p.Announce())
		}
	})
}

func (w world) puppetsVote(id envelope.ID, stance governance.Stance, voters ...*sim.Puppet) {
	for _, p := range voters {
		must(p.Send(envelope.TypeVote, governance.Vote{Proposal: id, Stance: stance}))
	}
	w.Run(2 * time.Second)
}

// change is a protocol change whose voting ends after the given time.
func (w world) change(title string, voting time.Duration) valence.Proposal {
	deadline := w.Now().Add(voting)
	return valence.Proposal{
		Title: title, Body: "Restart with the new release.", Content: strings.NewReader("Specification: " + title),
		Deadline: deadline, EOL: deadline.Add(30 * day),
	}
}

func status(n *sim.Node) valence.Status { return must(n.Status(ctx)) }

func state(n *sim.Node, id envelope.ID) governance.State { return must(n.Proposal(ctx, id)) }

func holds(n *sim.Node, id envelope.ID) bool {
	_, err := n.Message(ctx, id)
	return err == nil
}

func standing(judge *sim.Node, id identity.ID) reputation.Explanation {
	return must(judge.Reputation(ctx, id))
}

// collect gathers a node's events of one type from now on.
func collect[E valence.Event](n *sim.Node) *[]E {
	var events []E
	n.OnEvent(func(event valence.Event) {
		if e, ok := event.(E); ok {
			events = append(events, e)
		}
	})
	return &events
}

func noise(size int) []byte {
	data := make([]byte, size)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	return data
}

func (w world) fetches(n *sim.Node, id envelope.ID, want []byte) {
	w.t.Helper()
	var got bytes.Buffer
	require.NoError(w.t, n.Fetch(ctx, id, &got, nil))
	require.True(w.t, bytes.Equal(want, got.Bytes()), "the fetched bytes differ")
}

// holdings describes every message on a node's disk, and its Merkle root.
func holdings(n *sim.Node) string {
	var text strings.Builder
	for _, m := range must(n.Stored()) {
		fmt.Fprintln(&text, m)
	}
	return text.String() + status(n).Checkpoint.String()
}

func agree(nodes []*sim.Node) bool {
	first := holdings(nodes[0])
	for _, n := range nodes[1:] {
		if holdings(n) != first {
			return false
		}
	}
	return true
}
