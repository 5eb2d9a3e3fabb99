package ordeal

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
)

var soak = flag.Duration("soak", 0, "run twenty nodes with churn for this long")

const (
	soakNodes   = 20
	soakSamples = 30
	// Each step is one vote. Every so many, a node restarts, a node is replaced
	// by a new identity, and a node proposes content that is cut into shards.
	soakStep                                 = time.Second
	restartEvery, replaceEvery, proposeEvery = 10, 60, 120
	// heapPerMessage is what a node may keep in memory for a stored message.
	heapPerMessage = 1 << 10
)

// crowd is the nodes of a soak. The first never stops, so that a new one can find the rest.
type crowd struct {
	t         *testing.T
	random    *rand.Rand
	nodes     [soakNodes]*valence.Node
	dirs      [soakNodes]string
	proposals []envelope.ID

	votes, restarts, fetches int
}

type soakSample struct {
	usage
	links, messages int // over all nodes
}

func TestTwentyNodesWithChurnStayFlat(t *testing.T) {
	if *soak == 0 {
		t.Skip("needs -soak DURATION")
	}
	ctx, cancel := context.WithTimeout(t.Context(), *soak+5*time.Minute)
	defer cancel()
	c := &crowd{t: t, random: rand.New(rand.NewPCG(1, 1))}
	defer c.close()
	for i := range c.nodes {
		c.dirs[i] = t.TempDir()
		c.start(ctx, i)
	}

	var samples []soakSample
	pace := time.NewTicker(soakStep)
	defer pace.Stop()
	for step, begun := 0, time.Now(); len(samples) < soakSamples; step++ {
		c.step(ctx, step)
		<-pace.C
		if elapsed := time.Since(begun); elapsed >= *soak*time.Duration(len(samples)+1)/soakSamples {
			s := c.sample(ctx)
			samples = append(samples, s)
			t.Logf("%6s: heap %5.1f MiB, %d goroutines, %d files, %d links, %d stored messages",
				elapsed.Round(time.Second), mebibytes(s.Heap), s.Goroutines, s.Files, s.links, s.messages)
		}
	}
	t.Logf("%d votes, %d restarts, %d proposals, %d fetches", c.votes, c.restarts, len(c.proposals), c.fetches)
	until(ctx, t, "all nodes hold the same votes", func() bool { return c.agree(ctx) })
	assertFlat(t, samples)
}

// assertFlat compares the middle third of the samples with the last. Stored
// messages may add to the heap, and nothing else may.
func assertFlat(t *testing.T, samples []soakSample) {
	third := len(samples) / 3
	medians := func(name string, figure func(soakSample) int) (middle, last int) {
		var values []int
		for _, s := range samples[third:] {
			values = append(values, figure(s))
		}
		slices.Sort(values[:third])
		slices.Sort(values[third:])
		middle, last = values[third/2], values[third+third/2]
		t.Logf("median %s: %d in the middle third, %d in the last", name, middle, last)
		return middle, last
	}
	before, after := medians("stored messages", func(s soakSample) int { return s.messages })
	stored := (after - before) * heapPerMessage
	before, after = medians("heap", func(s soakSample) int { return int(s.Heap) })
	assert.LessOrEqual(t, after, before+before/10+stored, "heap")
	before, after = medians("goroutines", func(s soakSample) int { return s.Goroutines })
	assert.LessOrEqual(t, after, before+before/10, "goroutines")
	before, after = medians("files", func(s soakSample) int { return s.Files })
	assert.LessOrEqual(t, after, before+before/10, "files")
}

func (c *crowd) start(ctx context.Context, i int) {
	config := valence.Config{Dir: c.dirs[i], Difficulty: difficulty}
	if i > 0 {
		config.Bootstrap = c.nodes[0].Addrs()
	}
	node, err := valence.Open(ctx, config)
	require.NoError(c.t, err)
	c.nodes[i] = node
}

func (c *crowd) close() {
	for _, node := range c.nodes {
		if node != nil {
			assert.NoError(c.t, node.Close())
		}
	}
}

func (c *crowd) pick() *valence.Node { return c.nodes[c.random.IntN(soakNodes)] }

func (c *crowd) step(ctx context.Context, step int) {
	if step%proposeEvery == 0 {
		c.propose(ctx, step)
	}
	id, voter := c.proposals[c.random.IntN(len(c.proposals))], c.pick()
	must(voter.Await(ctx, id))
	require.NoError(c.t, voter.Vote(ctx, id, governance.Endorse, fmt.Sprint("at step ", step)))
	c.votes++

	if step%restartEvery == restartEvery-1 {
		i := 1 + c.random.IntN(soakNodes-1)
		require.NoError(c.t, c.nodes[i].Close())
		if step%replaceEvery == replaceEvery-1 {
			c.dirs[i] = c.t.TempDir()
		}
		c.start(ctx, i)
		c.restarts++
	}
}

func (c *crowd) propose(ctx context.Context, step int) {
	author := c.nodes[len(c.proposals)%soakNodes]
	content := fmt.Append(noise(governance.MaxInline), step)
	id, err := author.Propose(ctx, valence.Proposal{Title: fmt.Sprint("Step ", step), Content: bytes.NewReader(content)})
	require.NoError(c.t, err)
	c.proposals = append(c.proposals, id)
	reader := c.pick()
	must(reader.Await(ctx, id))
	until(ctx, c.t, "the content is fetched", func() bool { return reader.Fetch(ctx, id, io.Discard, nil) == nil })
	c.fetches++
}

func (c *crowd) sample(ctx context.Context) soakSample {
	s := soakSample{usage: measure()}
	for _, node := range c.nodes {
		status := must(node.Status(ctx))
		s.links += status.Peers
		s.messages += status.Messages
	}
	s.links /= 2
	return s
}

func (c *crowd) agree(ctx context.Context) bool {
	view := func(node *valence.Node) (votes []envelope.ID) {
		for _, id := range c.proposals {
			ballots, _ := node.Votes(ctx, id) // a node that lacks the proposal differs
			for _, ballot := range ballots {
				votes = append(votes, ballot.ID)
			}
		}
		return votes
	}
	want := view(c.nodes[0])
	return !slices.ContainsFunc(c.nodes[1:], func(node *valence.Node) bool { return !slices.Equal(want, view(node)) })
}
