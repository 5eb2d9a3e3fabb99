package ordeal

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/rpc"
	"os"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

// childVariable holds the childConfig that turns the test binary into one node.
const childVariable = "VALENCE_ORDEAL_CHILD"

const (
	arbiters   = 4
	quickRound = 200 * time.Millisecond
)

type childConfig struct {
	Dir          string
	Bootstrap    []string
	MessageQuota int64
	MemoryCap    uint64
	// Seat is the node's place among the arbiters, from 1. Any other number but
	// zero makes it follow their rounds.
	Seat int
}

type pipes struct {
	io.ReadCloser
	io.Writer
}

// serveParent runs a node until its standard input ends. It writes to standard
// error what must outlast a kill.
func serveParent() {
	var cfg childConfig
	must(0, json.Unmarshal([]byte(os.Getenv(childVariable)), &cfg))
	if cfg.MemoryCap > 0 {
		must(0, capMemory(cfg.MemoryCap))
		debug.SetMemoryLimit(int64(cfg.MemoryCap / 2))
	}
	ctx := context.Background()
	node := must(valence.Open(ctx, valence.Config{
		Dir: cfg.Dir, Bootstrap: cfg.Bootstrap, MessageQuota: cfg.MessageQuota, Difficulty: difficulty, Consensus: seated(cfg.Seat, quickRound),
	}))
	events := node.Events(ctx)
	go func() {
		for event := range events {
			switch e := event.(type) {
			case consensus.Reached:
				if e.Level == consensus.LevelHard {
					fmt.Fprintln(os.Stderr, "hard", e.Round, e.Root)
				}
			case consensus.Equivocated, consensus.Forked, consensus.Halted, consensus.Stopped:
				fmt.Fprintf(os.Stderr, "%T %s\n", e, e)
			}
		}
	}()
	must(0, rpc.Register(&Child{ctx, node}))
	rpc.ServeConn(pipes{os.Stdin, os.Stdout})
	must(0, node.Close())
}

func seated(seat int, round time.Duration) *valence.Consensus {
	if seat == 0 {
		return nil
	}
	c := &valence.Consensus{Application: fickle{}}
	var ids []identity.ID
	for i := 1; i <= arbiters; i++ {
		key := must(identity.FromSeed(bytes.Repeat([]byte{byte(i)}, identity.SeedSize)))
		if ids = append(ids, key.ID()); i == seat {
			c.Key = key
		}
	}
	c.Committee = must(consensus.NewCommittee(consensus.Root{1}, ids, consensus.Params{Round: round}))
	return c
}

// fickle never builds the same payload twice, so a proposal or a vote that a node
// forgot would become an equivocation.
type fickle struct{}

func (fickle) Build(consensus.Slot) []byte        { return fmt.Append(nil, identity.Generate().ID()) }
func (fickle) Check(consensus.Slot, []byte) error { return nil }
func (fickle) Apply(consensus.Block) error        { return nil }

// Child is the calls that a parent can make. Package rpc needs them exported.
type Child struct {
	ctx  context.Context
	node *valence.Node
}

// Report is what a child's node holds.
type Report struct {
	ID                       identity.ID
	Addrs                    []string
	Peers, Messages, Waiting int
	MessageBytes, ShardBytes int64
	Drops                    map[gossip.Reason]uint64
	Usage                    usage
	Peak                     int64
}

func (c *Child) Report(withHeap bool, r *Report) error {
	s, err := c.node.Status(c.ctx)
	*r = Report{
		ID: s.ID, Addrs: c.node.Addrs(), Peers: s.Peers, Messages: s.Messages, Waiting: s.Waiting,
		MessageBytes: s.MessageBytes, ShardBytes: s.ShardBytes, Drops: s.Drops,
	}
	if r.Usage = (usage{Goroutines: runtime.NumGoroutine(), Files: openFiles()}); withHeap {
		r.Usage, r.Peak = measure(), peakMemory()
	}
	return err
}

func (c *Child) Request(body string, id *envelope.ID) (err error) {
	*id, err = c.node.Request(c.ctx, valence.Request{Title: "A need", Body: body})
	return err
}

func (c *Child) Propose(size int, id *envelope.ID) (err error) {
	*id, err = c.node.Propose(c.ctx, valence.Proposal{Title: "A proposal", Content: bytes.NewReader(noise(size))})
	return err
}

func (c *Child) Voters(proposal envelope.ID, count *int) error {
	ballots, err := c.node.Votes(c.ctx, proposal)
	*count = len(ballots)
	return err
}

func (c *Child) Holds(id envelope.ID, held *bool) error {
	_, err := c.node.Message(c.ctx, id)
	*held = err == nil
	return nil
}

func (c *Child) Fetch(proposal envelope.ID, hash *erasure.Hash) error {
	var content bytes.Buffer
	err := c.node.Fetch(c.ctx, proposal, &content, nil)
	*hash = erasure.Sum(content.Bytes())
	return err
}

func (c *Child) CapFiles(bytes int64, _ *bool) error { return capFiles(uint64(bytes)) }
