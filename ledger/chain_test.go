package ledger_test

import (
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/internal/machine"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/ledger"
)

const day = ledgertest.Day

var start = time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)

// chain feeds a machine rounds, as consensus would.
type chain struct {
	*ledgertest.World
	*machine.Machine
	t       require.TestingT
	blocks  []consensus.Block
	events  []ledger.Event
	counsel ledger.Counsel
	// signed makes each transaction's date differ.
	signed time.Duration
}

func newWorld() *ledgertest.World { return ledgertest.New(start, 4, 7, 2, ledger.Pace{}) }

func newChain(t require.TestingT, w *ledgertest.World) *chain {
	m, err := machine.New(w.Genesis)
	require.NoError(t, err)
	return &chain{World: w, Machine: m, t: t}
}

func (c *chain) block(after time.Duration, txs ...*ledger.Transaction) consensus.Block {
	round := c.Round() + 1
	return consensus.Block{Round: round, Root: sha256.Sum256(fmt.Append(nil, round)), Time: c.Time().Add(after), Payload: payload.Pack(txs...)}
}

func (c *chain) round(after time.Duration, txs ...*ledger.Transaction) ledger.Applied {
	block := c.block(after, txs...)
	applied, err := c.Apply(block)
	require.NoError(c.t, err)
	c.blocks, c.events = append(c.blocks, block), append(c.events, applied.Events...)
	return applied
}

func (c *chain) sign(key *identity.Key, step ledger.Step) *ledger.Transaction {
	c.signed += time.Millisecond
	return c.Sign(key, c.Time().Add(c.signed), step)
}

func (c *chain) try(key *identity.Key, step ledger.Step) error {
	return c.round(0, c.sign(key, step)).Receipts[0].Err
}

func (c *chain) do(key *identity.Key, step ledger.Step) { require.NoError(c.t, c.try(key, step)) }

func (c *chain) all(txs ...*ledger.Transaction) {
	for _, receipt := range c.round(0, txs...).Receipts {
		require.NoError(c.t, receipt.Err)
	}
}

// quorum has three of the founders send one step.
func (c *chain) quorum(step ledger.Step) {
	for _, key := range c.Candidates[:3] {
		c.do(key, step)
	}
}

// work has keys do their duties, in one round.
func (c *chain) work(keys ...*identity.Key) {
	var txs []*ledger.Transaction
	for _, key := range keys {
		for _, duty := range c.Work(key, c.counsel) {
			step, err := duty()
			if require.NoError(c.t, err); step != nil {
				txs = append(txs, c.sign(key, step))
			}
		}
	}
	c.round(0, txs...)
}

// finishEpoch lets watches pass until the handoff.
func (c *chain) finishEpoch(working ...*identity.Key) {
	for epoch, watches := c.Epoch(), 0; c.Epoch() == epoch; watches++ {
		require.Less(c.t, watches, 20)
		c.work(working...)
		c.work(working...)
		c.round(6 * time.Hour)
	}
}

func (c *chain) stand() {
	attestations, stakes := c.Candidacies(c.Time())
	c.all(attestations...)
	c.all(stakes...)
}

func (c *chain) account(key *identity.Key) ledger.Account {
	account, err := c.Account(key.ID())
	require.NoError(c.t, err)
	return account
}

func (c *chain) propose(claim int) {
	_, beliefs := ledgertest.Claim(claim)
	c.do(ledgertest.Member(0, 3), ledger.Elevate{Beliefs: beliefs})
	c.do(ledgertest.Member(0, 3), ledger.Propose{Beliefs: beliefs})
}

// copy returns a machine restored from a snapshot.
func (c *chain) copy() *machine.Machine {
	m, err := machine.Restore(c.Genesis, c.Snapshot())
	require.NoError(c.t, err)
	return m
}
