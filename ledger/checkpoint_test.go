package ledger_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/ledger"
)

func TestPaddedEndorsementsCannotSpoilACheckpoint(t *testing.T) {
	c := newChain(t, ledgertest.New(start, 16, 16, 0, ledger.Pace{}))
	c.finishEpoch(c.Candidates...)
	snapshot := c.Snapshot()
	for _, key := range c.Candidates[:5] {
		tx := c.padded(key, c.Endorsement(), 250<<10)
		assert.ErrorIs(t, c.round(0, tx).Receipts[0].Err, ledger.ErrLimit)
	}
	c.work(c.Candidates[5:]...)
	assert.NoError(t, c.open(c.Bundle(c.Checkpoint(), snapshot)))
}

func (c *chain) open(bundle []byte) error {
	_, err := c.NewReader().Open(c.Genesis, bundle)
	return err
}

// endorsed runs two epochs, and returns the snapshot that opens the third.
func (c *chain) endorsed() (snapshot []byte) {
	c.finishEpoch(c.Candidates...)
	c.finishEpoch(c.Candidates...)
	snapshot = c.Snapshot()
	c.work(c.Candidates...)
	return snapshot
}

func TestABundleIsCheckedHoweverItIsCut(t *testing.T) {
	c := newChain(t, newWorld())
	snapshot := c.endorsed()
	bundle := c.Bundle(c.Checkpoint(), snapshot)
	proof := len(bundle) - len(snapshot)
	rapid.Check(t, func(t *rapid.T) {
		honest, liar := c.NewReader(), c.NewReader()
		for have := 1; have < proof+100; have += rapid.IntRange(1, proof/2).Draw(t, "chunk") {
			require.NoError(t, honest.Check(bundle[:have], uint64(len(bundle))))
			_, known := honest.Epoch()
			require.Equal(t, have >= proof, known)
		}
		require.ErrorIs(t, liar.Check(bundle[:proof], uint64(len(bundle)+rapid.IntRange(1, 1<<29).Draw(t, "more"))), ledger.ErrProof)
		require.NoError(t, honest.Check(bundle, uint64(len(bundle))))
		epoch, _ := honest.Epoch()
		require.EqualValues(t, 2, epoch)
	})
}

func TestABundleCarriesNothingButWhatWasEndorsed(t *testing.T) {
	c := newChain(t, newWorld())
	snapshot := c.endorsed()
	first, second, checkpoint := c.Handoffs()[0], c.Handoffs()[1], c.Checkpoint()
	join := func(snapshot []byte, parts ...[]byte) []byte {
		bundle := []byte{1}
		for _, part := range parts {
			bundle = payload.AppendPart(bundle, part)
		}
		return append(bundle, snapshot...)
	}
	require.NoError(t, c.open(join(snapshot, first, second, checkpoint)))
	assert.ErrorIs(t, c.open(join(make([]byte, len(snapshot)), first, second, checkpoint)), ledger.ErrProof, "refused before it is decoded")
	assert.ErrorIs(t, c.open(join(snapshot, first, checkpoint)), ledger.ErrProof, "a handoff is left out")
	assert.ErrorIs(t, c.open(join(snapshot, first, first, second, checkpoint)), ledger.ErrProof, "a handoff is repeated")
	assert.ErrorIs(t, c.open(join(snapshot, append(first, ' '), second, checkpoint)), ledger.ErrMalformed, "a handoff is padded")
	assert.ErrorIs(t, c.open(join(nil, first, second)), ledger.ErrMalformed, "cut short")
	assert.ErrorIs(t, c.NewReader().Check([]byte{1, 0, 0x20, 0, 1}, 1<<29), ledger.ErrMalformed, "a part that is too long to wait for")
	assert.ErrorIs(t, c.open([]byte{2}), ledger.ErrNewerFormat)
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

func TestEmptyEntriesAreRefusedBeforeTheyAreDecoded(t *testing.T) {
	c := newChain(t, newWorld())
	for form, entry := range map[string]string{
		`{"handoff":{"incoming":{"validators":[%s{}]}}}`: `{},`,
		`{"handoff":{"cases":[%snull]}}`:                 `null,`,
		`{"\"":"\\","signatures":[%s{}]}`:                `{},`,
	} {
		handoff := fmt.Sprintf(form, strings.Repeat(entry, 300_000))
		bundle, proof := payload.AppendPart([]byte{1}, []byte(handoff)), `{"version":1,"handoffs":[`+handoff+`]}`
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		assert.ErrorIs(t, c.NewReader().Check(bundle, 1<<29), ledger.ErrMalformed, form)
		_, _, err := c.Genesis.VerifyProof(strings.NewReader(proof))
		assert.ErrorIs(t, err, ledger.ErrMalformed, form)
		runtime.ReadMemStats(&after)
		assert.Less(t, int(after.TotalAlloc-before.TotalAlloc), 16*len(handoff), form)
	}
}
