package replica

import (
	"crypto/sha256"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/ledger"
)

func transaction(sender string, n int) *ledger.Transaction {
	return new(ledgertest.World).Sign(ledgertest.Key(sender), time.Unix(1e9+int64(n), 0), ledger.Unbond{})
}

func TestAFlooderGivesWayInAFullPool(t *testing.T) {
	p := newPool(8 * leastCharge)
	for n := range 8 {
		_, err := p.add(transaction("flooder", n))
		require.NoError(t, err)
	}
	_, err := p.add(transaction("flooder", 8))
	require.ErrorIs(t, err, ledger.ErrLimit)
	quiet := transaction("quiet", 0)
	evicted, err := p.add(quiet)
	require.NoError(t, err)
	require.Len(t, evicted, 1)
	assert.Equal(t, transaction("flooder", 7).ID(), evicted[0])
	assert.Contains(t, p.inTurn(0, nil)[:2], quiet)
	assert.NotEqual(t, p.inTurn(0, nil)[0], p.inTurn(1, nil)[0])
	assert.NotContains(t, p.inTurn(0, map[digest]bool{sha256.Sum256(quiet.Bytes()): true}), quiet)

	for _, tx := range p.inTurn(0, nil) {
		p.remove(tx.ID())
	}
	assert.Equal(t, newPool(8*leastCharge), p)
}

func TestOneSenderCannotFillThePool(t *testing.T) {
	p := newPool(poolBytes)
	for n := range senderBytes/leastCharge + 1 {
		_, err := p.add(transaction("flooder", n))
		require.Equal(t, n == senderBytes/leastCharge, err != nil)
	}
}
