package replica

import (
	"crypto/sha256"
	"maps"
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/ledger"
)

const (
	poolBytes   = 32 << 20
	senderBytes = 1 << 20
	// leastCharge is what even a small transaction counts as, which bounds their number.
	leastCharge = 2 << 10
)

func charge(wire []byte) int { return max(len(wire), leastCharge) }

// digest names a transaction by its bytes, so a repeat is known without opening it.
type digest = [sha256.Size]byte

type pending struct {
	*ledger.Transaction
	digest digest
	charge int
}

type queue struct {
	txs   []*pending
	bytes int
}

// pool holds transactions that wait for a round, in a queue for each sender.
type pool struct {
	limit, bytes int
	senders      map[identity.ID]*queue
	byID         map[envelope.ID]*pending
	byDigest     map[digest]*pending
}

func newPool(limit int) *pool {
	return &pool{limit: limit, senders: map[identity.ID]*queue{}, byID: map[envelope.ID]*pending{}, byDigest: map[digest]*pending{}}
}

// add takes a transaction that is not held. A full pool makes room at the cost of
// its largest sender, and returns what it gave up.
func (p *pool) add(tx *ledger.Transaction) (evicted []envelope.ID, err error) {
	wire := tx.Bytes()
	entry, q := &pending{tx, sha256.Sum256(wire), charge(wire)}, p.senders[tx.From()]
	if q == nil {
		q = &queue{}
	}
	if q.bytes+entry.charge > senderBytes {
		return nil, faults.Wrap(ledger.ErrLimit, "the sender has %d transactions pending", len(q.txs))
	}
	for p.bytes+entry.charge > p.limit {
		largest := p.largest()
		if largest.bytes <= q.bytes+entry.charge {
			return evicted, faults.Wrap(ledger.ErrLimit, "the pool is full")
		}
		id := largest.txs[len(largest.txs)-1].ID()
		p.remove(id)
		evicted = append(evicted, id)
	}
	q.txs, q.bytes, p.bytes = append(q.txs, entry), q.bytes+entry.charge, p.bytes+entry.charge
	p.senders[tx.From()], p.byID[tx.ID()], p.byDigest[entry.digest] = q, entry, entry
	return evicted, nil
}

func (p *pool) largest() *queue {
	most, owner := &queue{}, identity.ID{}
	for id, q := range p.senders {
		if q.bytes > most.bytes || q.bytes == most.bytes && id.Compare(owner) < 0 {
			most, owner = q, id
		}
	}
	return most
}

func (p *pool) remove(id envelope.ID) {
	entry := p.byID[id]
	if entry == nil {
		return
	}
	q := p.senders[entry.From()]
	q.txs = slices.DeleteFunc(q.txs, func(other *pending) bool { return other == entry })
	if q.bytes, p.bytes = q.bytes-entry.charge, p.bytes-entry.charge; len(q.txs) == 0 {
		delete(p.senders, entry.From())
	}
	delete(p.byID, id)
	delete(p.byDigest, entry.digest)
}

// inTurn returns every sender's first transaction, then every second, and so on.
// The turn says which sender comes first.
func (p *pool) inTurn(turn uint64, skip map[digest]bool) (txs []*ledger.Transaction) {
	var queues [][]*pending
	for _, id := range slices.SortedFunc(maps.Keys(p.senders), identity.ID.Compare) {
		if left := slices.DeleteFunc(slices.Clone(p.senders[id].txs), func(e *pending) bool { return skip[e.digest] }); len(left) > 0 {
			queues = append(queues, left)
		}
	}
	if len(queues) > 0 {
		first := turn % uint64(len(queues))
		queues = slices.Concat(queues[first:], queues[:first])
	}
	for len(queues) > 0 {
		for i, q := range queues {
			txs, queues[i] = append(txs, q[0].Transaction), q[1:]
		}
		queues = slices.DeleteFunc(queues, func(q []*pending) bool { return len(q) == 0 })
	}
	return txs
}
