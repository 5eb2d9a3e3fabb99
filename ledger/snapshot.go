package ledger

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/validators"
)

// Snapshot returns the whole state. Equal states give equal bytes.
func (s *State) Snapshot() []byte {
	data := []byte{format}
	for key, value := range s.records.All() {
		data = appendPart(appendPart(data, []byte(key)), value)
	}
	return data
}

// Restore returns the ledger that a snapshot was taken from, and keeps the slice.
// It checks the form only: compare [State.Hash] with one that you trust, or call
// [State.Verify].
func Restore(g *Genesis, snapshot []byte) (*Machine, error) {
	s, err := g.found()
	if err != nil {
		return nil, err
	}
	if err := s.restore(snapshot); err != nil {
		return nil, fmt.Errorf("snapshot: %w", err)
	}
	return &Machine{s}, nil
}

func (s *State) restore(snapshot []byte) error {
	rest, err := afterFormat(snapshot)
	if err != nil {
		return err
	}
	var registry []federation.Record
	handoffs, missing := map[string]validators.Transition{}, []string{headKey, epochKey, stakesKey, attestationsKey}
	for len(rest) > 0 {
		var name, value []byte
		if name, rest, err = nextPart(rest); err == nil {
			value, rest, err = nextPart(rest)
		}
		if err != nil {
			return err
		}
		key := string(name)
		if prefix, name := split(key); prefix == registryPrefix {
			registry = append(registry, federation.Record{Key: name, Value: value})
		} else if err := s.decode(key, value, handoffs); err != nil {
			return fmt.Errorf("%w: record %.80q: %w", ErrMalformed, key, err)
		}
		missing = slices.DeleteFunc(missing, func(k string) bool { return k == key })
		s.records.Set(key, value)
	}
	for i := range len(handoffs) {
		s.transitions = append(s.transitions, handoffs[strconv.Itoa(i)])
	}
	if s.registry, err = federation.Restore(registry); err != nil {
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	switch {
	case s.head.Network != s.network:
		return ErrNetwork
	case len(missing) > 0:
		return faults.Wrap(ErrMalformed, "record %s is missing", missing[0])
	case !bytes.Equal(s.Snapshot(), snapshot): // or an overwritten record could escape the hash
		return faults.Wrap(ErrMalformed, "records are repeated or out of order")
	}
	return s.fit()
}

// fit checks what the steps take for granted about how records go together.
func (s *State) fit() error {
	if s.Set().Hash() != s.seated(s.Epoch()).Hash() || s.Set().Epoch != s.Epoch() {
		return faults.Wrap(ErrMalformed, "the handoffs do not end in the sitting set")
	}
	holders := s.stakes.Agents()
	for _, b := range s.ballots {
		if b.Vote == nil {
			return faults.Wrap(ErrMalformed, "a ballot has no vote")
		}
		holders = append(holders, b.Vote.Proposal().Proposer)
	}
	if slices.ContainsFunc(holders, func(id identity.ID) bool { return s.accounts[id] == nil }) {
		return faults.Wrap(ErrMalformed, "a stake has no account")
	}
	for _, a := range s.proofs {
		if a.Certificate.Epoch > s.Epoch() {
			return faults.Wrap(ErrMalformed, "a certificate is from a later epoch")
		}
	}
	return nil
}

// Endorse is a validator's word for the state with which its epoch opened. It is a duty.
type Endorse struct {
	Epoch uint64 `json:"epoch"`
	Hash  Hash   `json:"hash"`
}

func (e Endorse) apply(s *State, tx *Transaction) error {
	switch from := tx.From(); {
	case e != Endorse{s.Epoch(), s.head.Opening} || !s.seated(s.Epoch()).Has(from):
		return faults.Wrap(ErrForbidden, "needs a seat, and the hash that opened epoch %d", s.Epoch())
	case s.endorsements[from] != nil:
		return ErrRepeated
	default:
		s.endorsements[from] = tx.Bytes()
		s.touch(endorsementPrefix + from.String())
		return nil
	}
}

// Checkpoint returns a quorum's endorsements of the state with which this epoch
// opened, or nil until there are enough.
func (s *State) Checkpoint() []byte {
	if len(s.endorsements) < s.seated(s.Epoch()).Quorum() {
		return nil
	}
	data := []byte{format}
	for _, id := range sortedIDs(s.endorsements) {
		data = appendPart(data, s.endorsements[id])
	}
	return data
}

// Verify checks that handoffs lead from the founders to the sitting set, and that
// the checkpoint is that set's endorsement of this very state.
func (s *State) Verify(checkpoint []byte) error {
	set, err := follow(s.founders, s.transitions)
	if err != nil {
		return err
	}
	wires, err := Unpack(checkpoint)
	if err != nil {
		return err
	}
	signers := map[identity.ID]bool{}
	for _, wire := range wires {
		tx, err := OpenTransaction(wire)
		if err == nil && tx.network == s.network && tx.step == Step(Endorse{set.Epoch, s.Hash()}) && set.Has(tx.From()) {
			signers[tx.From()] = true
		}
	}
	if len(signers) < set.Quorum() {
		return faults.Wrap(ErrProof, "%d validators endorse the state, needs %d", len(signers), set.Quorum())
	}
	return nil
}
