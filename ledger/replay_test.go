package ledger_test

import (
	"encoding/json"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

// padded is a transaction with a field that the ledger does not read.
func (c *chain) padded(key *identity.Key, step ledger.Step, size int) *ledger.Transaction {
	plain, err := envelope.Open(c.sign(key, step).Bytes())
	require.NoError(c.t, err)
	fields := `{"pad":"` + strings.Repeat("x", size) + `",` + string(plain.Payload()[1:])
	sealed, err := envelope.Seal(key, plain.Type(), plain.Time(), json.RawMessage(fields))
	require.NoError(c.t, err)
	tx, err := ledger.OpenTransaction(sealed.Bytes())
	require.NoError(c.t, err)
	return tx
}

func TestARefusalIsFinal(t *testing.T) {
	c := newChain(t, newWorld())
	key := c.Candidates[4]
	stake := c.sign(key, ledger.Stake{Amount: 2000})
	require.ErrorIs(t, c.round(0, stake).Receipts[0].Err, validators.ErrNotEligible)
	c.do(key, c.Attest(key, start))
	c.Machine = c.copy()
	assert.ErrorIs(t, c.round(time.Hour, stake).Receipts[0].Err, ledger.ErrRefused)
	assert.ErrorIs(t, c.round(3*day, stake).Receipts[0].Err, ledger.ErrExpired)
	assert.NotContains(t, string(c.Snapshot()), stake.ID().String())
	c.do(key, ledger.Stake{Amount: 2000})

	stranger := c.sign(ledgertest.Key("stranger"), ledger.Unbond{})
	c.round(0, stranger)
	assert.NotContains(t, string(c.Snapshot()), stranger.ID().String(), "a key with no account cannot grow the state")
}

func TestALeaderCannotSpoilATransactionByItsUnsignedVersion(t *testing.T) {
	c := newChain(t, newWorld())
	tx := c.sign(c.Candidates[0], ledger.Unbond{})
	opened, err := envelope.Open(tx.Bytes())
	require.NoError(t, err)
	block := c.block(0)
	block.Payload = payload.Pack(opened.WithVersion(1))
	applied, err := c.Apply(block)
	require.NoError(t, err)
	assert.Empty(t, applied.Receipts)
	c.all(tx)
}

func TestASenderHasAnAllowanceForEachDate(t *testing.T) {
	c := newChain(t, newWorld())
	key, join := c.Candidates[0], ledger.Join{Federation: "fed-1"}
	for range 32 {
		c.all(c.padded(key, join, 250<<10))
	}
	c.Machine = c.copy()
	over := c.padded(key, join, 250<<10)
	assert.ErrorIs(t, c.round(0, over).Receipts[0].Err, ledger.ErrLimit)
	c.do(c.Candidates[1], join)
	assert.ErrorIs(t, c.round(day, over).Receipts[0].Err, ledger.ErrLimit, "that is final too")
	c.all(c.padded(key, join, 250<<10))
}

func TestAClosedVoteCannotBeOpenedUnderTheSameID(t *testing.T) {
	c := newChain(t, newWorld())
	c.counsel.Review = func(ledger.Claim) validators.Choice { return validators.Reject }
	c.propose(0)
	c.work(c.Candidates...)
	c.Machine = c.copy()
	_, beliefs := ledgertest.Claim(0)
	require.ErrorIs(t, c.try(ledgertest.Member(0, 3), ledger.Propose{Beliefs: beliefs}), ledger.ErrForbidden)
	c.round(validators.VotingPeriod)
	c.do(ledgertest.Member(0, 3), ledger.Propose{Beliefs: beliefs})
}

func TestAWaitingTransactionHoldsLittleMoreThanItsBytes(t *testing.T) {
	body := `{"version":1,"kind":"prove_double_handoff","step":{"a":{"incoming":{"validators":[` + strings.Repeat("{},", 80_000) + `{}]}}}}`
	sealed, err := envelope.Seal(ledgertest.Key("stranger"), "LEDGER", start, json.RawMessage(body))
	require.NoError(t, err)
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // the second empties the pools of buffers
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	before := heap()
	tx, err := ledger.OpenTransaction(sealed.Bytes())
	require.NoError(t, err)
	assert.Less(t, heap()-before, 8*len(body))
	runtime.KeepAlive(tx)
}
