package ledger

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/machine/bridge"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/internal/strictjson"
	"github.com/valence-go/valence/validators"
)

// maxEndorsement keeps the endorsements of the largest set within one payload,
// however a faulty validator pads its own.
const maxEndorsement = 2 << 10

// opening names the state with which an epoch began: by its hash, and by the length
// and SHA-256 of its snapshot, which can be checked before a byte is decoded.
type opening struct {
	Hash   Hash   `json:"hash"`
	Length uint64 `json:"length"`
	Digest Hash   `json:"digest"`
}

// opening reads the whole state once an epoch. A state cannot hold its own hash, so
// the head learns it a round later.
func (s *State) opening() opening {
	if s.head.Round != s.head.OriginRound {
		return s.head.Opening
	}
	if hash := s.Hash(); s.opened.Hash != hash {
		snapshot := machine{s}.Snapshot()
		s.opened = opening{hash, uint64(len(snapshot)), sha256.Sum256(snapshot)}
	}
	return s.opened
}

// endorse is a validator's word for the state with which its epoch opened. It is a duty.
type endorse struct {
	Epoch   uint64  `json:"epoch"`
	Opening opening `json:"opening"`
}

func (e endorse) apply(s *State, tx *Transaction) error {
	switch from := tx.From(); {
	case e != endorse{s.Epoch(), s.head.Opening} || !s.seated(s.Epoch()).Has(from):
		return faults.Wrap(ErrForbidden, "needs a seat, and the state that opened epoch %d", s.Epoch())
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

func (m machine) Handoffs() [][]byte {
	handoffs := make([][]byte, len(m.transitions))
	for i, t := range m.transitions {
		handoffs[i], _ = strictjson.Marshal(t) // each has been encoded before, as a record
	}
	return handoffs
}

func (m machine) Follow() func(part []byte) (*bridge.Endorsed, error) {
	network, set := m.network, m.founders
	return func(part []byte) (_ *bridge.Endorsed, err error) {
		if !bytes.HasPrefix(part, []byte("{")) {
			return endorsedBy(set, network, part)
		}
		if err := checkFilled(part); err != nil {
			return nil, fmt.Errorf("handoff %d: %w", set.Epoch, err)
		}
		var t validators.Transition
		if err := strictjson.Unmarshal(part, &t); err != nil {
			return nil, fmt.Errorf("%w: handoff %d: %w", ErrMalformed, set.Epoch, err)
		}
		if again, _ := strictjson.Marshal(t); !bytes.Equal(again, part) { // or true handoffs could carry padding
			return nil, faults.Wrap(ErrMalformed, "handoff %d is not as the ledger writes it", set.Epoch)
		}
		set, err = follow(set, t)
		return nil, err
	}
}

func endorsedBy(set validators.Set, network Hash, checkpoint []byte) (*bridge.Endorsed, error) {
	wires, err := payload.Unpack(checkpoint)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrProof, err)
	}
	signed, backers, most := map[identity.ID]bool{}, map[opening]int{}, 0
	for _, wire := range wires {
		tx, err := openTransaction(wire)
		if err != nil {
			continue
		}
		e, endorses := tx.step.(endorse)
		if !endorses || tx.network != network || e.Epoch != set.Epoch || !set.Has(tx.From()) || signed[tx.From()] {
			continue
		}
		signed[tx.From()] = true
		backers[e.Opening]++
		if most = max(most, backers[e.Opening]); most == set.Quorum() {
			return &bridge.Endorsed{Epoch: e.Epoch, Length: e.Opening.Length, Digest: e.Opening.Digest}, nil
		}
	}
	return nil, faults.Wrap(ErrProof, "%d validators endorse one state, needs %d", most, set.Quorum())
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
