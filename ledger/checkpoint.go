package ledger

import (
	"fmt"
	"slices"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/validators"
)

// maxEndorsement keeps the endorsements of the largest set within one payload,
// however a faulty validator pads its own.
const maxEndorsement = 2 << 10

// endorse is a validator's word for the state with which its epoch opened. It is a duty.
type endorse struct {
	Epoch uint64 `json:"epoch"`
	Hash  Hash   `json:"hash"`
}

func (e endorse) apply(s *State, tx *Transaction) error {
	switch from := tx.From(); {
	case e != endorse{s.Epoch(), s.head.Opening} || !s.seated(s.Epoch()).Has(from):
		return faults.Wrap(ErrForbidden, "needs a seat, and the hash that opened epoch %d", s.Epoch())
	case s.endorsements[from] != nil:
		return ErrRepeated
	case tx.envelope.Size() > maxEndorsement:
		return faults.Wrap(ErrLimit, "an endorsement has at most %d bytes", maxEndorsement)
	default:
		s.endorsements[from] = tx.Bytes()
		s.touch(endorsementPrefix + from.String())
		return nil
	}
}

func (m machine) Checkpoint() []byte {
	s := m.State
	if len(s.endorsements) < s.seated(s.Epoch()).Quorum() {
		return nil
	}
	var wires []wire
	for _, id := range sortedIDs(s.endorsements) {
		wires = append(wires, s.endorsements[id])
	}
	return payload.Pack(wires...)
}

type wire []byte

func (w wire) Bytes() []byte { return w }

func (m machine) Verify(checkpoint []byte) error {
	s := m.State
	set, err := follow(s.founders, s.transitions)
	if err != nil {
		return err
	}
	wires, err := payload.Unpack(checkpoint)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrProof, err)
	}
	signers := map[identity.ID]bool{}
	for _, wire := range wires {
		tx, err := OpenTransaction(wire)
		if err == nil && tx.network == s.network && tx.step == Step(endorse{set.Epoch, s.Hash()}) && set.Has(tx.From()) {
			signers[tx.From()] = true
		}
	}
	if len(signers) < set.Quorum() {
		return faults.Wrap(ErrProof, "%d validators endorse the state, needs %d", len(signers), set.Quorum())
	}
	return nil
}

func (m machine) Fork(other *State) (proofs []ProveDoubleHandoff, forked bool) {
	own := m.transitions
	if pending, drawn := m.epoch.Transition(); drawn {
		own = append(slices.Clip(own), pending)
	}
	for i, a := range own[:min(len(own), len(other.transitions))] {
		b := other.transitions[i]
		if a.Handoff.Hash() == b.Handoff.Hash() {
			continue
		}
		for _, signed := range a.Signatures {
			if j := slices.IndexFunc(b.Signatures, func(e validators.Endorsement) bool { return e.Signer == signed.Signer }); j >= 0 {
				proofs = append(proofs, ProveDoubleHandoff{a.Handoff, b.Handoff, signed, b.Signatures[j]})
			}
		}
		return proofs, true
	}
	return nil, false
}
