package ledger

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/validators"
)

// A snapshot is a version byte, and then each record's key and value after their lengths.
func (m machine) Snapshot() []byte {
	data := []byte{format}
	for key, value := range m.records.All() {
		data = payload.AppendPart(payload.AppendPart(data, []byte(key)), value)
	}
	return data
}

func restoreState(g *Genesis, snapshot []byte) (*State, error) {
	s, err := g.found()
	if err != nil {
		return nil, err
	}
	if err := s.restore(snapshot); err != nil {
		return nil, fmt.Errorf("snapshot: %w", err)
	}
	return s, nil
}

func (s *State) restore(snapshot []byte) error {
	if len(snapshot) == 0 {
		return faults.Wrap(ErrMalformed, "empty")
	}
	rest, err := snapshot[1:], checkFormat(int(snapshot[0]))
	if err != nil {
		return err
	}
	var registry []federation.Record
	handoffs, missing := map[string]validators.Transition{}, []string{headKey, epochKey, stakesKey, attestationsKey}
	for len(rest) > 0 {
		name, afterName, _ := payload.NextPart(rest)
		value, afterValue, whole := payload.NextPart(afterName)
		if rest = afterValue; !whole {
			return faults.Wrap(ErrMalformed, "cut short")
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
	case !bytes.Equal(machine{s}.Snapshot(), snapshot): // or an overwritten record could escape the hash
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
