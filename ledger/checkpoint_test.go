package ledger_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/ledger"
)

func TestPaddedEndorsementsCannotSpoilACheckpoint(t *testing.T) {
	c := newChain(t, ledgertest.New(start, 16, 16, 0, ledger.Pace{}))
	c.finishEpoch(c.Candidates...)
	opening := c.copy()
	for _, key := range c.Candidates[:5] {
		tx := c.padded(key, ledger.Endorse{Epoch: 1, Hash: opening.Hash()}, 250<<10)
		assert.ErrorIs(t, c.round(0, tx).Receipts[0].Err, ledger.ErrLimit)
	}
	c.work(c.Candidates[5:]...)
	assert.NoError(t, opening.Verify(c.Checkpoint()))
}

func TestTwoHandoffsOfOneEpochCostTheStake(t *testing.T) {
	c, fork := newChain(t, newWorld()), newChain(t, newWorld())
	fork.stand()
	fork.finishEpoch(fork.Candidates[1:]...)
	_, forked := c.Fork(fork.State)
	require.False(t, forked, "a node that is only behind")
	for c.Time().Before(c.Set().End.Add(-12 * time.Hour)) {
		c.round(6 * time.Hour)
	}
	c.work(c.Candidates[:2]...)

	proofs, forked := c.Fork(fork.State)
	require.True(t, forked)
	require.Len(t, proofs, 1, "only one validator has signed both")
	c.do(c.Candidates[0], proofs[0])
	assert.Zero(t, c.account(c.Candidates[1]).Stake.Amount)
	_, forked = fork.Fork(fork.copy().State)
	assert.False(t, forked)
}
