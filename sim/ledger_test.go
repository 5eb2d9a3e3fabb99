package sim_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/sim"
	"github.com/valence-go/valence/validators"
)

// realm is a simulated network with a genesis. It fails the test as soon as two
// nodes differ on the state after a round.
type realm struct {
	*ledgertest.World
	t      *testing.T
	net    *sim.Network
	nodes  []*sim.Node
	hashes map[uint64]ledger.Hash
	// events holds each round's events once, and compared counts the hashes checked.
	events   []ledger.Event
	told     map[uint64]bool
	compared int
	// review is the hosts' judgement. Nil approves.
	review func(identity.ID, ledger.Claim) validators.Choice
}

func newRealm(t *testing.T, founders, candidates int, round time.Duration) *realm {
	r := &realm{t: t, net: sim.Test(t, sim.Config{Seed: 6, Patience: 12 * time.Hour}), hashes: map[uint64]ledger.Hash{}, told: map[uint64]bool{}}
	r.World = ledgertest.New(r.net.Now(), founders, candidates, 4, ledger.Pace{
		RoundMillis: uint32(round.Milliseconds()), TimeoutMillis: uint32((round + time.Minute).Milliseconds()), EpochRounds: 2,
	})
	return r
}

func (r *realm) add(key *identity.Key, adversary sim.Adversary) *sim.Node {
	node, err := r.net.Add(sim.NodeConfig{Adversary: adversary, Config: valence.Config{Ledger: &valence.Ledger{
		Genesis: r.Genesis, Key: key, Counsel: ledger.Counsel{Review: func(claim ledger.Claim) validators.Choice {
			if r.review == nil {
				return validators.Approve
			}
			return r.review(key.ID(), claim)
		}},
	}}})
	require.NoError(r.t, err)
	node.OnEvent(func(event valence.Event) {
		applied, ok := event.(ledger.Applied)
		if !ok {
			return
		}
		if hash, seen := r.hashes[applied.Round]; seen {
			require.Equal(r.t, hash, applied.Hash, "%v after round %d", node, applied.Round)
			r.compared++
		}
		if r.hashes[applied.Round] = applied.Hash; len(applied.Events) > 0 && !r.told[applied.Round] {
			r.events, r.told[applied.Round] = append(r.events, applied.Events...), true
		}
	})
	r.nodes = append(r.nodes, node)
	return node
}

func ledgerOf[T any](r *realm, node *sim.Node, query func(*ledger.State) T) (answer T) {
	require.NoError(r.t, node.Ledger(context.Background(), func(s *ledger.State) error {
		answer = query(s)
		return nil
	}))
	return answer
}

func eventsOf[T ledger.Event](r *realm) (found []T) {
	for _, event := range r.events {
		if e, ok := event.(T); ok {
			found = append(found, e)
		}
	}
	return found
}

func (r *realm) submit(node *sim.Node, txs ...*ledger.Transaction) {
	r.t.Helper()
	_, err := node.Submit(context.Background(), txs...)
	require.NoError(r.t, err)
}

func (r *realm) until(node *sim.Node, what string, done func(*ledger.State) bool) {
	r.t.Helper()
	for deadline := r.net.Now().Add(8 * ledgertest.Day); !ledgerOf(r, node, done); r.net.Run(10 * time.Minute) {
		require.True(r.t, r.net.Now().Before(deadline), "%v waits for %s", node, what)
	}
}

func (r *realm) untilEpoch(node *sim.Node, epoch uint64) {
	r.t.Helper()
	r.until(node, "an epoch", func(s *ledger.State) bool { return s.Epoch() >= epoch })
}

func (r *realm) stand(node *sim.Node) {
	attestations, stakes := r.Candidacies(r.net.Now())
	r.submit(node, attestations...)
	r.submit(node, stakes...)
}

func (r *realm) propose(node *sim.Node, claim int) federation.Hash {
	content, beliefs := ledgertest.Claim(claim)
	r.submit(node, r.Sign(ledgertest.Member(0, 3), r.net.Now(), ledger.Elevate{Beliefs: beliefs}))
	r.submit(node, r.Sign(ledgertest.Member(0, 3), r.net.Now(), ledger.Propose{Beliefs: beliefs}))
	return content
}

func atL4(content federation.Hash) func(*ledger.State) bool {
	return func(s *ledger.State) bool {
		_, err := s.Prove(content)
		return err == nil
	}
}

func TestLedgerNodesHandOverRestartAndJoinLate(t *testing.T) {
	if testing.Short() {
		t.Skip("six days of nine nodes")
	}
	r, ctx := newRealm(t, 4, 8, time.Hour), context.Background()
	for _, key := range r.Candidates {
		r.add(key, "")
	}
	follower := r.add(nil, "")
	plain, err := r.net.Add(sim.NodeConfig{})
	require.NoError(t, err)
	r.net.Run(time.Minute)
	r.stand(follower)

	receipts, err := follower.Submit(ctx, r.Sign(r.Candidates[0], r.net.Now(), ledger.Stake{Amount: 1000}))
	require.ErrorIs(t, err, validators.ErrDuplicate)
	assert.NotZero(t, receipts[0].Round, "it was refused in a round")
	_, err = follower.Submit(ctx, r.Sign(ledgertest.Key("stranger"), r.net.Now(), ledger.Unbond{}))
	require.ErrorIs(t, err, ledger.ErrUnknown)

	r.nodes[1].Crash()
	r.untilEpoch(follower, 1)
	require.NoError(t, r.nodes[1].Restart())
	assert.Len(t, ledgerOf(r, follower, (*ledger.State).Set).Validators, 7, "a candidate that is down has no ticket")
	content := r.propose(follower, 0)
	r.until(follower, "L4", atL4(content))
	for _, node := range r.nodes {
		round := ledgerOf(r, node, (*ledger.State).Round)
		r.net.Run(time.Second)
		require.NoError(t, node.Restart())
		assert.GreaterOrEqual(t, ledgerOf(r, node, (*ledger.State).Round), round, "%v replays its rounds", node)
	}
	r.untilEpoch(follower, 2)
	late := r.add(nil, "")
	r.until(late, "the snapshot", atL4(content))
	r.submit(late, r.Sign(r.Candidates[0], r.net.Now(), ledger.Unbond{}))

	viewed := ledgerOf(r, late, func(s *ledger.State) error {
		_, err := s.Account(plain.ID())
		return err
	})
	assert.NoError(t, viewed, "the validators' views give a node an account")
	seats := 0
	peers, err := late.Peers(ctx)
	require.NoError(t, err)
	for _, peer := range peers {
		if peer.Seat.Validator {
			seats++
		}
	}
	assert.Greater(t, seats, 4, "the proofs are judged against the new set")

	id, err := plain.Propose(ctx, valence.Proposal{Title: "Plain", Content: strings.NewReader("as before")})
	require.NoError(t, err)
	r.net.Run(time.Minute)
	_, err = follower.Details(ctx, id)
	require.NoError(t, err)
	status, err := plain.Status(ctx)
	require.NoError(t, err)
	for _, reason := range []gossip.Reason{gossip.DropLedger, gossip.DropConsensus, gossip.DropMalformed, gossip.DropTopic, gossip.DropRateLimit} {
		assert.Zero(t, status.Drops[reason], reason)
	}
	_, err = plain.Submit(ctx)
	assert.ErrorIs(t, err, valence.ErrNoLedger)
	assert.Greater(t, r.compared, 1000)
}
