package main

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/ledger"
)

const day = 24 * time.Hour

// clock is the system's, moved forward by so many days.
type clock struct{ days atomic.Int64 }

func (c *clock) Now() time.Time { return time.Now().Add(time.Duration(c.days.Load()) * day) }

func (c *clock) AfterFunc(d time.Duration, f func()) func() bool { return time.AfterFunc(d, f).Stop }

// network is a node for each candidate, and a follower through which the story acts.
type network struct {
	id       ledger.Hash
	clock    clock
	keys     []*identity.Key
	nodes    []*valence.Node
	follower *valence.Node
	next     func() (valence.Event, bool)
	stop     func()
	// told is the last round whose events have been printed.
	told uint64
}

func start(ctx context.Context, dir string, genesis *ledger.Genesis, keys []*identity.Key) (_ *network, err error) {
	n := &network{keys: keys, stop: func() {}}
	if n.id, err = genesis.Network(); err != nil {
		return nil, err
	}
	fmt.Fprintf(os.Stderr, "starting %d nodes\n", len(keys)+1)
	var bootstrap []string
	for i, key := range append(slices.Clone(keys), nil) {
		n.follower, err = valence.Open(ctx, valence.Config{
			Dir: filepath.Join(dir, strconv.Itoa(i)), Bootstrap: bootstrap, Clock: &n.clock,
			// Each node checks every other's proof, and here they share one machine.
			Difficulty: 10_000,
			Ledger:     &valence.Ledger{Genesis: genesis, Key: key},
		})
		if err != nil {
			n.close()
			return nil, err
		}
		n.nodes, bootstrap = append(n.nodes, n.follower), append(bootstrap, n.follower.Addrs()...)
	}
	n.next, n.stop = iter.Pull(n.follower.Events(ctx))
	return n, nil
}

func (n *network) close() {
	n.stop()
	for _, node := range n.nodes {
		_ = node.Close() // the data is thrown away
	}
}

func (n *network) say(format string, args ...any) {
	fmt.Printf("day %3d  %s\n", n.clock.days.Load(), fmt.Sprintf(format, args...))
}

// until prints the ledger's events until it has reached some state.
func (n *network) until(ctx context.Context, reached func(*ledger.State) bool) error {
	for {
		var (
			done  bool
			round uint64
		)
		if err := n.follower.Ledger(ctx, func(s *ledger.State) error { done, round = reached(s), s.Round(); return nil }); err != nil {
			return err
		}
		if !done {
			round++
		}
		for n.told < round {
			event, ok := n.next()
			if !ok {
				return cmp.Or(ctx.Err(), valence.ErrClosed)
			}
			if applied, ok := event.(ledger.Applied); ok {
				n.tell(applied)
			}
		}
		if done {
			return nil
		}
	}
}

func (n *network) tell(applied ledger.Applied) {
	n.told = applied.Round
	for _, event := range applied.Events {
		if _, routine := event.(ledger.Alerted); !routine {
			n.say("%v", event)
		}
	}
}

// settle waits until the validators have anchored a time and done all their duties.
func (n *network) settle(ctx context.Context, at time.Time) error {
	return n.until(ctx, func(s *ledger.State) bool {
		return !s.Time().Before(at) && !slices.ContainsFunc(n.keys, func(key *identity.Key) bool { return len(s.Duties(key.ID())) > 0 })
	})
}

// advance moves every node's clock.
func (n *network) advance(ctx context.Context, days int64) error {
	if err := n.settle(ctx, time.Time{}); err != nil {
		return err
	}
	n.clock.days.Add(days)
	n.say("the clock is moved %d days forward", days)
	return n.settle(ctx, n.clock.Now())
}

// act is one agent's step.
type act struct {
	by   *identity.Key
	step ledger.Step
}

// submit applies batches one after another. Within a batch the order is free.
func (n *network) submit(ctx context.Context, batches ...[]act) error {
	for _, batch := range batches {
		var txs []*ledger.Transaction
		for _, a := range batch {
			tx, err := ledger.NewTransaction(n.id, a.by, n.clock.Now(), a.step)
			if err != nil {
				return err
			}
			txs = append(txs, tx)
		}
		if _, err := n.follower.Submit(ctx, txs...); err != nil {
			return err
		}
	}
	return n.until(ctx, func(*ledger.State) bool { return true })
}
