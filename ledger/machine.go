package ledger

import (
	"fmt"
	"strconv"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/faults"
)

// Machine is a [State] that can take rounds. Make one with [New] or [Restore].
type Machine struct{ *State }

// Apply takes the next HARD round of this epoch's committee, whose certificate the
// caller has checked. What is due by its time happens first, then its transactions,
// then any handoff. After an error other than [ErrRepeated] the Machine is of no use.
func (m *Machine) Apply(block consensus.Block) (Applied, error) {
	s := m.State
	if block.Round <= s.head.Round {
		return Applied{}, faults.Wrap(ErrRepeated, "round %d, and the ledger is at %d", block.Round, s.head.Round)
	}
	s.head.Opening = s.opening()
	s.head.Round, s.head.Root, s.events = block.Round, block.Root, nil
	if block.Time.After(s.head.Time) {
		s.head.Time = block.Time.UTC()
		if err := s.passTime(); err != nil {
			return Applied{}, err
		}
	}
	receipts := s.applyPayload(block.Payload)
	if err := faults.Join(s.handOver(), s.commit()); err != nil {
		return Applied{}, err
	}
	return Applied{Round: block.Round, Time: s.head.Time, Hash: s.Hash(), Receipts: receipts, Events: s.events}, nil
}

// opening returns the hash with which this epoch began. A state cannot hold its
// own hash, so the head learns it a round later.
func (s *State) opening() Hash {
	if s.head.Round == s.head.OriginRound {
		return s.Hash()
	}
	return s.head.Opening
}

func (s *State) passTime() error {
	s.forgetExpired()
	effects, err := s.registry.Advance(s.head.Time)
	if err != nil {
		return err
	}
	s.suffer(effects)
	return faults.Join(s.changeWatch(), s.advanceCases(), s.advanceBallots(), s.advancePhase())
}

// applyPayload passes over what is not a transaction, since no leader may be able
// to stop the ledger.
func (s *State) applyPayload(payload []byte) (receipts []Receipt) {
	wires, _ := Unpack(payload)
	opened, errs := envelope.OpenBatch(wires)
	for i, e := range opened {
		if errs[i] != nil {
			continue
		}
		tx, err := readTransaction(e)
		if err == nil {
			err = s.applyTransaction(tx)
		}
		receipts = append(receipts, Receipt{ID: e.ID(), Round: s.head.Round, Err: err})
	}
	return receipts
}

func (s *State) applyTransaction(tx *Transaction) error {
	if err := s.Admit(tx); err != nil {
		return err
	}
	if err := tx.step.apply(s, tx); err != nil {
		return fmt.Errorf("%s: %w", kindOf(tx.step), err)
	}
	date := dayOf(tx.envelope.Time())
	s.remember(tx.ID(), date)
	s.records.Set(appliedPrefix+tx.ID().String(), strconv.AppendInt(nil, date, 10))
	s.account(tx.From()).Active = s.head.Time
	return nil
}
