package replica

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"maps"
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/ledger"
)

var errHeld = errors.New("the pool holds it")

// submission is a transaction of this node's. It outlasts its place in the pool,
// since once it has been sent only the ledger can refuse it.
type submission struct {
	tx      *ledger.Transaction
	waiters []func(ledger.Receipt)
}

// Submit publishes a transaction, and reports once it has been in a HARD round or never will be.
func (s *Service) Submit(tx *ledger.Transaction, done func(ledger.Receipt)) {
	if s.submitted[tx.ID()] == nil {
		switch err := s.take(tx); {
		case err == nil:
			s.publish(tx)
		case !errors.Is(err, errHeld):
			done(ledger.Receipt{ID: tx.ID(), Err: err})
			return
		}
		s.submitted[tx.ID()] = &submission{tx: tx}
	}
	own := s.submitted[tx.ID()]
	own.waiters = append(own.waiters, done)
}

func (s *Service) publish(tx *ledger.Transaction) {
	s.arbiter.Transport.Publish(gossip.TopicLedger, tx.Bytes())
}

// take puts a transaction in the pool. The engine hears of all that come in one turn together.
func (s *Service) take(tx *ledger.Transaction) error {
	if s.pool.byID[tx.ID()] != nil {
		return errHeld
	}
	if err := s.machine.Admit(tx); err != nil {
		return err
	}
	evicted, err := s.pool.add(tx)
	if s.rig.CountDrops(gossip.DropOverload, len(evicted)); err != nil {
		return err
	}
	s.recent[s.pool.byID[tx.ID()].digest] = true
	s.wake.Within(0)
	s.repair.Within(s.patience())
	return nil
}

func (s *Service) answer(receipt ledger.Receipt) {
	if own := s.submitted[receipt.ID]; own != nil {
		delete(s.submitted, receipt.ID)
		for _, done := range own.waiters {
			done(receipt)
		}
	}
}

// offer sends a neighbour as much of the pool as fits in one payload, since the topic repeats nothing.
func (s *Service) offer(peer identity.ID, skip map[digest]bool) {
	if data := payload.Pack(s.pool.inTurn(s.rig.Rand.Uint64(), skip)...); data != nil {
		s.arbiter.Transport.Send(peer, append([]byte{frameOffer}, data...))
	}
}

// offerAgain makes up for lost broadcasts, and clears out what can no longer apply.
func (s *Service) offerAgain() {
	for _, tx := range s.pool.inTurn(0, nil) {
		if s.machine.Admit(tx) != nil {
			s.pool.remove(tx.ID())
		}
	}
	for _, id := range slices.SortedFunc(maps.Keys(s.submitted), func(a, b envelope.ID) int { return bytes.Compare(a[:], b[:]) }) {
		if own := s.submitted[id]; own != nil && s.pool.byID[id] == nil {
			s.revive(own.tx)
		}
	}
	if peer, ok := s.anyNeighbour(); ok {
		s.offer(peer, s.recent)
	}
	s.recent = map[digest]bool{}
	if len(s.pool.byID)+len(s.submitted) > 0 {
		s.repair.Within(s.patience())
	}
}

// revive puts back a submission that gave way in a full pool, or says why it is over.
func (s *Service) revive(tx *ledger.Transaction) {
	switch err := s.machine.Admit(tx); {
	case s.settled.Contains(sha256.Sum256(tx.Bytes())): // its receipt waits for the disk
	case errors.Is(err, ledger.ErrRepeated): // it was applied in a round that a snapshot has passed over
		s.answer(ledger.Receipt{ID: tx.ID()})
	case err != nil:
		s.answer(ledger.Receipt{ID: tx.ID(), Err: err})
	case s.take(tx) == nil:
		s.publish(tx)
	}
}

func (s *Service) anyNeighbour() (identity.ID, bool) {
	peers := s.arbiter.Neighbours()
	if len(peers) == 0 {
		return identity.ID{}, false
	}
	return peers[s.rig.Rand.IntN(len(peers))], true
}

// takeOffer hears each transaction as if from the topic, and publishes what is new
// here, since that has missed the topic.
func (s *Service) takeOffer(peer identity.ID, offer []byte) error {
	wires, err := payload.Unpack(offer)
	for _, part := range wires {
		wire := bytes.Clone(part) // or one that waits would keep the whole offer
		s.hear(peer, wire, func(v gossip.Verdict) {
			if v == gossip.Accept {
				s.arbiter.Transport.Publish(gossip.TopicLedger, wire)
			}
		})
	}
	return err
}

// settle takes what a round carried out of the pool.
func (s *Service) settle(receipts []ledger.Receipt) {
	for _, receipt := range receipts {
		if entry := s.pool.byID[receipt.ID]; entry != nil {
			s.settled.Add(entry.digest, struct{}{})
			s.pool.remove(receipt.ID)
		}
	}
}

func (s *Service) holds(id envelope.ID) bool { return s.submitted[id] != nil }
