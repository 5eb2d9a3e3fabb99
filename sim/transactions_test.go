package sim_test

import (
	"bytes"
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/sim"
	"github.com/valence-go/valence/validators"
)

// foundedRealm has four validators, and then a follower.
func foundedRealm(t *testing.T) (*realm, *sim.Node) {
	r := newRealm(t, 4, 4, 10*time.Second)
	for _, key := range r.Candidates {
		r.add(key, "")
	}
	follower := r.add(nil, "")
	r.net.Run(time.Minute)
	return r, follower
}

func (r *realm) drops(node *sim.Node) map[gossip.Reason]uint64 {
	status, err := node.Status(context.Background())
	require.NoError(r.t, err)
	return status.Drops
}

func (r *realm) hasFederation(node *sim.Node) bool {
	return ledgerOf(r, node, func(s *ledger.State) bool {
		_, err := s.Standing("new")
		return err == nil
	})
}

func TestTheLedgersTopicIsCheckedAndPassesPlainNodesBy(t *testing.T) {
	r, follower := foundedRealm(t)
	plain, err := r.net.Add(sim.NodeConfig{})
	require.NoError(t, err)
	r.net.Run(time.Minute)
	key, found := r.Candidates[0], ledger.Found{Federation: "new"}
	good := r.Sign(key, r.net.Now(), found).Bytes()
	for _, c := range []struct {
		reason gossip.Reason
		wire   []byte
	}{
		{gossip.DropMalformed, []byte("junk")},
		{gossip.DropTooLarge, make([]byte, 300<<10)},
		{gossip.DropForged, bytes.Replace(good, []byte(`"new"`), []byte(`"old"`), 1)},
		{gossip.DropTime, r.Sign(key, r.net.Now().Add(3*ledgertest.Day), found).Bytes()},
		{gossip.DropLedger, r.Sign(ledgertest.Key("stranger"), r.net.Now(), found).Bytes()},
	} {
		before := r.drops(r.nodes[0])[c.reason]
		follower.Broadcast(gossip.TopicLedger, c.wire)
		r.net.Run(time.Second)
		assert.Equal(t, before+1, r.drops(r.nodes[0])[c.reason], c.reason)
		assert.Zero(t, r.drops(plain)[c.reason], c.reason)
	}
	follower.Broadcast(gossip.TopicLedger, good)
	r.net.Run(time.Minute)
	assert.True(t, r.hasFederation(follower), "the topic alone carries a transaction")
}

func TestATransactionSentInAPartitionIsNotLost(t *testing.T) {
	r, follower := foundedRealm(t)
	r.net.Partition([]*sim.Node{follower})
	_, err := follower.Submit(r.net.WithTimeout(2*time.Minute), r.Sign(r.Candidates[0], r.net.Now(), ledger.Found{Federation: "new"}))
	require.ErrorIs(t, err, context.DeadlineExceeded)
	r.net.Heal()
	assert.True(t, r.net.RunUntil(time.Hour, func() bool { return r.hasFederation(r.nodes[0]) }))
}

func TestValidatorsProveADoubleVoteUnasked(t *testing.T) {
	r, follower := foundedRealm(t)
	culprit, slandered := r.Candidates[0], r.Candidates[1]
	for _, choice := range []validators.Choice{validators.Reject, validators.Abstain} {
		vote, err := validators.Vote{Network: r.Network, Proposal: ledger.Hash{1}, Choice: choice, At: r.net.Now()}.Sign(culprit)
		require.NoError(t, err)
		forged := vote
		forged.Signer = slandered.ID()
		_, err = follower.Submit(context.Background(), r.Sign(culprit, r.net.Now(), ledger.Vote{Vote: forged}), r.Sign(culprit, r.net.Now(), ledger.Vote{Vote: vote}))
		require.ErrorIs(t, err, ledger.ErrUnknown)
	}
	r.net.Run(time.Minute)
	moved := eventsOf[ledger.CaseMoved](r)
	require.Len(t, moved, 1)
	assert.Equal(t, culprit.ID(), moved[0].Case.Accused)
	assert.Equal(t, validators.OffenceDoubleVoting, moved[0].Case.Offence)
	assert.Equal(t, validators.CaseExecuted, moved[0].Case.Status)
}

// Three founders run a second history on other machines, and it gets an epoch ahead.
func TestASnapshotFromAForkIsRefusedAndItsSignersAreAccused(t *testing.T) {
	if testing.Short() {
		t.Skip("two histories")
	}
	r, follower := foundedRealm(t)
	home, fork := &story{realm: r, follower: follower}, &story{realm: newRealm(t, 4, 4, 10*time.Second)}
	fork.net, fork.World = r.net, r.World
	r.net.Partition(r.nodes)
	for _, key := range r.Candidates[1:] {
		fork.follower = fork.add(key, "")
	}
	for _, node := range fork.nodes[1:] {
		require.NoError(t, node.Connect(context.Background(), fork.nodes[0].Addrs()[0]))
	}
	home.toLastWatch()
	fork.toLastWatch()
	fork.jump()
	fork.catchUp()
	require.True(t, r.net.RunUntil(time.Hour, func() bool { return fork.nodes[0].StoredBytes("ledger/snapshot") > 0 }))

	for _, node := range fork.nodes {
		node.SetSkew(home.skew)
	}
	for _, node := range fork.nodes[1:] {
		node.Crash()
	}
	r.net.Heal()
	require.NoError(t, r.nodes[0].Connect(context.Background(), fork.nodes[0].Addrs()[0]))
	r.net.Run(time.Minute)
	assert.Zero(t, ledgerOf(r, r.nodes[0], (*ledger.State).Epoch))
	var accused []identity.ID
	for _, moved := range eventsOf[ledger.CaseMoved](r) {
		accused = append(accused, moved.Case.Accused)
	}
	assert.ElementsMatch(t, []identity.ID{r.Candidates[1].ID(), r.Candidates[2].ID(), r.Candidates[3].ID()}, accused)
}
