package replica

import (
	"crypto/sha256"
	"errors"
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/ledger"
)

// relayed is a transaction to pass on, and the neighbour that has it already.
type relayed struct {
	tx   *ledger.Transaction
	from identity.ID
}

// Submit spreads a transaction, and reports once it has been in a HARD round or never will be.
func (s *Service) Submit(tx *ledger.Transaction, done func(ledger.Receipt)) {
	if err := s.take(tx, identity.ID{}); err != nil {
		done(ledger.Receipt{ID: tx.ID(), Err: err})
		return
	}
	s.waiters[tx.ID()] = append(s.waiters[tx.ID()], done)
}

func (s *Service) take(tx *ledger.Transaction, from identity.ID) error {
	if err := s.machine.Admit(tx); err != nil || s.pool.byID[tx.ID()] != nil {
		return err
	}
	evicted, err := s.pool.add(tx)
	for _, id := range evicted {
		s.rig.CountDrops(gossip.DropOverload, 1)
		s.answer(ledger.Receipt{ID: id, Err: faults.Wrap(ledger.ErrLimit, "it gave way in this node's full pool, though another may still hold it")})
	}
	if err != nil {
		return err
	}
	if s.fresh = append(s.fresh, relayed{tx, from}); len(s.fresh) == 1 {
		s.rig.Post(s.relay)
	}
	return nil
}

func (s *Service) answer(receipt ledger.Receipt) {
	waiters := s.waiters[receipt.ID]
	delete(s.waiters, receipt.ID)
	for _, done := range waiters {
		done(receipt)
	}
}

// relay sends each neighbour all that has come in this turn of the loop.
func (s *Service) relay() {
	fresh := s.fresh
	s.fresh = nil
	for _, peer := range s.arbiter.Neighbours() {
		var txs []*ledger.Transaction
		for _, r := range fresh {
			if r.from != peer {
				txs = append(txs, r.tx)
			}
		}
		for part := range slices.Chunk(txs, 256) {
			s.offer(peer, part)
		}
	}
	s.arbiter.Wake()
	s.repair.Within(s.patience())
}

// offer sends as many of the transactions as fit in one payload.
func (s *Service) offer(peer identity.ID, txs []*ledger.Transaction) {
	if payload := ledger.Pack(txs...); payload != nil {
		s.arbiter.Transport.Send(peer, append([]byte{frameTransactions}, payload...))
	}
}

// offerAgain makes up for lost frames, and clears out what can no longer apply.
func (s *Service) offerAgain() {
	for _, tx := range s.pool.inTurn(0, nil) {
		if err := s.machine.Admit(tx); err != nil {
			if s.pool.remove(tx.ID()); errors.Is(err, ledger.ErrRepeated) {
				err = nil // it was applied in a round that a snapshot has passed over
			}
			s.answer(ledger.Receipt{ID: tx.ID(), Err: err})
		}
	}
	if len(s.pool.byID) == 0 {
		return
	}
	if peer, ok := s.anyNeighbour(); ok {
		s.offer(peer, s.pool.inTurn(s.rig.Rand.Uint64(), nil))
	}
	s.repair.Within(s.patience())
}

func (s *Service) anyNeighbour() (identity.ID, bool) {
	peers := s.arbiter.Neighbours()
	if len(peers) == 0 {
		return identity.ID{}, false
	}
	return peers[s.rig.Rand.IntN(len(peers))], true
}

// hear gives up on a frame at its first forgery, so a frame wastes at most one such check.
func (s *Service) hear(peer identity.ID, payload []byte) error {
	wires, err := ledger.Unpack(payload)
	for _, wire := range wires {
		if d := sha256.Sum256(wire); s.pool.byDigest[d] != nil || s.settled.Contains(d) {
			s.rig.Drop(gossip.DropDuplicate, peer, nil)
			continue
		}
		tx, err := ledger.OpenTransaction(wire)
		if err != nil {
			return err
		}
		if err := s.take(tx, peer); err != nil {
			s.rig.Drop(gossip.DropLedger, peer, err)
		}
	}
	return err
}

// settle takes what a round carried out of the pool.
func (s *Service) settle(payload []byte, receipts []ledger.Receipt) {
	wires, _ := ledger.Unpack(payload)
	for _, wire := range wires {
		s.settled.Add(sha256.Sum256(wire), struct{}{})
	}
	for _, receipt := range receipts {
		s.pool.remove(receipt.ID)
	}
}

func (s *Service) holds(id envelope.ID) bool { return s.pool.byID[id] != nil }
