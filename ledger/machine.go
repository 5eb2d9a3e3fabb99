package ledger

import (
	"cmp"
	"fmt"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/machine/bridge"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/internal/strictjson"
)

// machine is what only a node may do with a State. Package internal/machine gives
// it a name there, and documents its methods.
type machine struct{ *State }

func init() {
	bridge.New, bridge.Restore = newState, restoreState
	bridge.Drive = func(s *State) any { return machine{s} }
}

func (m machine) Admit(tx *Transaction) error { return m.admit(tx) }

func (m machine) Carried() []Step { return m.carried }

func (m machine) Apply(block consensus.Block) (Applied, error) {
	s := m.State
	if block.Round <= s.head.Round {
		return Applied{}, faults.Wrap(ErrRepeated, "round %d, and the ledger is at %d", block.Round, s.head.Round)
	}
	s.head.Opening = s.opening()
	s.head.Round, s.head.Root, s.events, s.carried = block.Round, block.Root, nil, nil
	if block.Time.After(s.head.Time) {
		s.head.Time = block.Time.UTC()
		if err := s.passTime(); err != nil {
			return Applied{}, err
		}
	}
	receipts, err := s.applyPayload(block.Payload)
	if err := faults.Join(err, s.handOver(), s.commit()); err != nil {
		return Applied{}, err
	}
	return Applied{Round: block.Round, Time: s.head.Time, Hash: s.Hash(), Receipts: receipts, Events: s.events}, nil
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
// to stop the ledger. That gets no receipt either: an envelope's version is not
// signed, so a leader can spoil a copy of a good transaction and keep its id.
func (s *State) applyPayload(data []byte) (receipts []Receipt, err error) {
	wires, _ := payload.Unpack(data)
	opened, errs := envelope.OpenBatch(wires)
	for i, e := range opened {
		if errs[i] != nil {
			continue
		}
		tx, malformed := readTransaction(e)
		if malformed != nil {
			continue
		}
		refusal := s.admit(tx)
		if refusal == nil {
			refusal = s.applyStep(tx)
			err = cmp.Or(err, s.record(tx, refusal != nil))
		}
		s.carried = append(s.carried, tx.step)
		receipts = append(receipts, Receipt{ID: e.ID(), Round: s.head.Round, Err: refusal})
	}
	return receipts, err
}

func (s *State) applyStep(tx *Transaction) error {
	if err := tx.step.apply(s, tx); err != nil {
		return fmt.Errorf("%s: %w", kindOf(tx.step), err)
	}
	s.account(tx.From()).Active = s.head.Time
	return nil
}

// record makes a transaction's outcome final, so that no leader can give it a second turn.
func (s *State) record(tx *Transaction, refused bool) error {
	o := tx.outcome(refused)
	value, err := strictjson.Marshal(o)
	s.remember(tx.ID(), o)
	s.records.Set(outcomePrefix+tx.ID().String(), value)
	return err
}
