package valence

import (
	"context"
	"errors"
	"fmt"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/machine"
	"github.com/valence-go/valence/internal/replica"
	"github.com/valence-go/valence/ledger"
)

// ErrNoLedger means that the node was opened without Config.Ledger.
var ErrNoLedger = errors.New("the node has no genesis")

// Ledger has a node keep the ledger of a network.
type Ledger struct {
	// Genesis is required. [ledger.ReadGenesis] reads one from a file.
	Genesis *ledger.Genesis
	// Key is a consensus key, and not the node's own. The node does its duties
	// whenever it is a candidate or has a seat. Never run it on two nodes, or on an
	// older copy of the data: it would sign twice. With nil, the node follows.
	Key *identity.Key
	// Counsel is the host's own judgement. With no Opinions, the node gives its own
	// reputation scores. Both functions run on the node's goroutine, so they must
	// not block or call the node.
	Counsel ledger.Counsel
}

func (l *Ledger) resolve(transport gossip.Transport) (*replica.Config, error) {
	if l == nil {
		return nil, nil
	}
	_, err := machine.New(l.Genesis)
	if _, able := transport.(gossip.ConsensusTransport); !able {
		err = errors.New("needs a Transport that is a gossip.ConsensusTransport")
	} else if l.Key != nil && l.Key.ID().IsZero() {
		err = identity.ErrNoKey
	}
	if err != nil {
		return nil, &ConfigError{"Ledger", err}
	}
	return &replica.Config{Genesis: l.Genesis, Key: l.Key, Counsel: l.Counsel}, nil
}

// Ledger calls read with the ledger as of the last HARD round, and returns its
// error. read runs on the node's goroutine: it must not block, call the node or
// keep the State. If the context ends, it may still run afterwards.
func (n *Node) Ledger(ctx context.Context, read func(*ledger.State) error) error {
	if n.core.Ledger == nil {
		return ErrNoLedger
	}
	return loop.Do(ctx, n.driver, func(done func(error)) { done(read(n.core.Ledger.State())) })
}

// Submit spreads transactions and waits until each has been in a HARD round, or
// never will be. It returns a receipt for each, and the first refusal. A refusal in
// a round is final. They may be applied in any order, and may still be applied
// after the context ends.
func (n *Node) Submit(ctx context.Context, txs ...*ledger.Transaction) ([]ledger.Receipt, error) {
	if n.core.Ledger == nil {
		return nil, ErrNoLedger
	}
	for i, tx := range txs {
		if tx == nil || *tx == (ledger.Transaction{}) {
			return nil, fmt.Errorf("%w: transaction %d is empty", ledger.ErrMalformed, i)
		}
	}
	if len(txs) == 0 {
		return nil, nil
	}
	receipts, err := loop.Await(ctx, n.driver, func(done func([]ledger.Receipt, error)) {
		receipts, left := make([]ledger.Receipt, len(txs)), len(txs)
		for i, tx := range txs {
			n.core.Ledger.Submit(tx, func(r ledger.Receipt) {
				if receipts[i], left = r, left-1; left == 0 {
					done(receipts, nil)
				}
			})
		}
	})
	for _, r := range receipts {
		if r.Err != nil {
			return receipts, r.Err
		}
	}
	return receipts, err
}
