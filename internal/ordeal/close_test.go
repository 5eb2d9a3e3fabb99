package ordeal

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/reputation"
)

// prompt is well under the 30 seconds that a stalled peer can hold anything, and
// far above what Close takes on a busy machine.
const prompt = 15 * time.Second

type method func(context.Context) error

func only[T any](_ T, err error) error { return err }

// methods calls each method of a node that takes a context and returns an error.
func methods(n *valence.Node, id envelope.ID, peer string) map[string]method {
	stranger := identity.Generate().ID()
	foreign := must(ledger.NewTransaction(ledger.Hash{1}, identity.Generate(), time.Now(), ledger.Join{Federation: "any"}))
	return map[string]method{
		"Adopt":      func(ctx context.Context) error { return n.Adopt(ctx, id, true, "") },
		"Await":      func(ctx context.Context) error { return only(n.Await(ctx, id)) },
		"Backup":     func(ctx context.Context) error { return n.Backup(ctx, io.Discard) },
		"Block":      func(ctx context.Context) error { return n.Block(ctx, stranger) },
		"Blocked":    func(ctx context.Context) error { return only(n.Blocked(ctx)) },
		"Connect":    func(ctx context.Context) error { return n.Connect(ctx, peer) },
		"Details":    func(ctx context.Context) error { return only(n.Details(ctx, id)) },
		"Fetch":      func(ctx context.Context) error { return n.Fetch(ctx, id, io.Discard, nil) },
		"Finality":   func(ctx context.Context) error { return only(n.Finality(ctx, 1, consensus.LevelPending)) },
		"Judge":      func(ctx context.Context) error { return n.Judge(ctx, id, reputation.Verdict{}) },
		"Ledger":     func(ctx context.Context) error { return n.Ledger(ctx, func(*ledger.State) error { return nil }) },
		"Message":    func(ctx context.Context) error { return only(n.Message(ctx, id)) },
		"Peers":      func(ctx context.Context) error { return only(n.Peers(ctx)) },
		"Proposal":   func(ctx context.Context) error { return only(n.Proposal(ctx, id)) },
		"Proposals":  func(ctx context.Context) error { return only(n.Proposals(ctx)) },
		"Propose":    func(ctx context.Context) error { return only(n.Propose(ctx, large())) },
		"Reputation": func(ctx context.Context) error { return only(n.Reputation(ctx, n.ID())) },
		"Request":    func(ctx context.Context) error { return only(n.Request(ctx, valence.Request{Title: "A need"})) },
		"Requests":   func(ctx context.Context) error { return only(n.Requests(ctx)) },
		"Rotate":     func(ctx context.Context) error { return n.Rotate(ctx, nil) },
		"Rounds":     func(ctx context.Context) error { return only(n.Rounds(ctx)) },
		"Status":     func(ctx context.Context) error { return only(n.Status(ctx)) },
		"Submit":     func(ctx context.Context) error { return only(n.Submit(ctx, foreign)) },
		"Sync":       n.Sync,
		"Unblock":    func(ctx context.Context) error { return n.Unblock(ctx, stranger) },
		"Vote":       func(ctx context.Context) error { return n.Vote(ctx, id, governance.Endorse, "") },
		"Votes":      func(ctx context.Context) error { return only(n.Votes(ctx, id)) },
		"Withdraw":   func(ctx context.Context) error { return n.Withdraw(ctx, envelope.ID{1}, "") },
	}
}

func large() valence.Proposal {
	return valence.Proposal{Title: "Large", Content: bytes.NewReader(noise(governance.MaxInline + 1))}
}

// openWhole opens a node that has every part, and a proposal of its own.
func openWhole(ctx context.Context, t *testing.T) (*valence.Node, envelope.ID) {
	world := ledgertest.New(time.Now(), 1, 1, 0, ledger.Pace{})
	node := open(t, valence.Config{Dir: t.TempDir(), Ledger: &valence.Ledger{Genesis: world.Genesis, Key: world.Candidates[0]}})
	return node, must(node.Propose(ctx, large()))
}

func TestEveryMethodEndsWithItsContextOrTheNode(t *testing.T) {
	t.Parallel()
	ctx := bounded(t)
	node, id := openWhole(ctx, t)
	all := methods(node, id, open(t, valence.Config{}).Addrs()[0])
	for m := range reflect.TypeOf(node).Methods() {
		if m.Type.NumIn() > 1 && m.Type.In(1) == reflect.TypeFor[context.Context]() && m.Name != "Events" {
			assert.Contains(t, all, m.Name)
		}
	}
	ended, cancel := context.WithCancel(ctx)
	cancel()
	before := must(node.Status(ctx))
	for name, call := range all {
		assert.ErrorIs(t, call(ended), context.Canceled, name)
	}
	after := must(node.Status(ctx))
	assert.Equal(t, [2]any{before.ID, before.Proposals}, [2]any{after.ID, after.Proposals})

	require.NoError(t, node.Close())
	require.NoError(t, node.Close())
	for name, call := range all {
		assert.ErrorIs(t, call(ctx), valence.ErrClosed, name)
	}
	for event := range node.Events(ctx) {
		t.Errorf("%s came after Close", event)
	}
	node.Wake()
	assert.Empty(t, node.Addrs())
}

// It runs alone, since it counts what the whole process holds.
func TestCloseAmidCallsAndStalledPeersIsPromptAndLeaksNothing(t *testing.T) {
	ctx := bounded(t)
	require.NoError(t, open(t, valence.Config{}).Close()) // the runtime opens some files once
	running, files := goleak.IgnoreCurrent(), openFiles()
	slowest := map[bool]time.Duration{}
	for i := range scale(2, 50) {
		rotating := i%2 == 1
		slowest[rotating] = max(slowest[rotating], closeAmidWork(ctx, t, rotating))
		goleak.VerifyNone(t, running)
		until(ctx, t, "every file was closed", func() bool { return openFiles() <= files })
	}
	t.Logf("the slowest Close took %s, or %s amid rotations", slowest[false].Round(time.Millisecond), slowest[true].Round(time.Millisecond))
	assert.Less(t, max(slowest[false], slowest[true]), prompt)
}

func closeAmidWork(ctx context.Context, t *testing.T, rotating bool) time.Duration {
	node, id := openWhole(ctx, t)
	peer := open(t, valence.Config{Bootstrap: node.Addrs()})
	defer peer.Close()
	var requests atomic.Int64
	for _, admitted := range []bool{true, false} {
		r := newRogue(ctx, t, node.Addrs()[0])
		defer r.leave()
		if r.neverAnswers(&requests); admitted {
			r.join()
		} else {
			r.dial()
		}
		r.stall(admitted, 1)
	}

	all := methods(node, id, peer.Addrs()[0])
	if !rotating { // a rotation would drop the stalled peers
		delete(all, "Rotate")
	}
	maps.Copy(all, map[string]method{
		"Await for ever":    func(ctx context.Context) error { return only(node.Await(ctx, envelope.ID{1})) },
		"Finality for ever": func(ctx context.Context) error { return only(node.Finality(ctx, 1<<40, consensus.LevelHard)) },
	})
	var callers sync.WaitGroup
	var closing atomic.Bool
	for name, call := range all {
		callers.Go(func() {
			pace := time.NewTicker(5 * time.Millisecond)
			defer pace.Stop()
			for {
				closed := closing.Load()
				err := call(ctx)
				if errors.Is(err, valence.ErrClosed) || !assert.False(t, closed, "%s gave %v after Close", name, err) {
					return
				}
				node.Addrs()
				<-pace.C
			}
		})
	}
	until(ctx, t, "the calls were under way", func() bool { return len(must(node.Requests(ctx))) >= 5 })

	begun := time.Now()
	var closers sync.WaitGroup
	for range 2 {
		closers.Go(func() { assert.NoError(t, node.Close()) })
	}
	closers.Wait()
	took := time.Since(begun)
	closing.Store(true)
	callers.Wait()
	return took
}
