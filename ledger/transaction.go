package ledger

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/strictjson"
)

const (
	// Lifetime is how far a transaction's date may lie from the ledger's time.
	Lifetime = 2 * day

	transactionType envelope.Type = "LEDGER"
	maxTransaction                = 256 << 10
)

// Transaction is a step with its sender's checked signature. It never changes.
type Transaction struct {
	envelope *envelope.Envelope
	network  Hash
	step     Step
}

type body struct {
	Version int             `json:"version"`
	Network Hash            `json:"network"`
	Kind    string          `json:"kind"`
	Step    json.RawMessage `json:"step"`
}

// NewTransaction signs a step, which is given by value. The same step, key and
// millisecond make the same transaction, which applies once.
func NewTransaction(network Hash, key identity.Signer, at time.Time, step Step) (*Transaction, error) {
	kind := kindOf(step)
	if kind == "" {
		return nil, faults.Wrap(ErrMalformed, "%T is not a step", step)
	}
	data, err := strictjson.Marshal(step)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	sealed, err := envelope.Seal(key, transactionType, at, body{format, network, kind, data})
	if err != nil {
		return nil, err
	}
	return readTransaction(sealed)
}

// OpenTransaction checks the form and signature of a transaction, which is an
// envelope of up to 256 KiB.
func OpenTransaction(wire []byte) (*Transaction, error) {
	if err := checkSize(len(wire)); err != nil {
		return nil, err
	}
	opened, err := envelope.Open(wire)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return readTransaction(opened)
}

func checkSize(size int) error {
	if size > maxTransaction {
		return faults.Wrap(ErrLimit, "a transaction of %d bytes, the limit is %d", size, maxTransaction)
	}
	return nil
}

func readTransaction(e *envelope.Envelope) (*Transaction, error) {
	var b body
	if err := checkSize(e.Size()); err != nil {
		return nil, err
	}
	if e.Type() != transactionType || e.Version() != 0 || e.Decode(&b) != nil {
		return nil, faults.Wrap(ErrMalformed, "not a transaction")
	}
	if err := checkFormat(b.Version); err != nil {
		return nil, err
	}
	step, err := ParseStep(b.Kind, b.Step)
	if err != nil {
		return nil, err
	}
	return &Transaction{e, b.Network, step}, nil
}

// ID names the transaction.
func (t *Transaction) ID() envelope.ID { return t.envelope.ID() }

// From returns the sender.
func (t *Transaction) From() identity.ID { return t.envelope.From() }

// Bytes returns the wire form.
func (t *Transaction) Bytes() []byte { return t.envelope.Bytes() }

func dayOf(t time.Time) int64 { return t.Unix() / int64(day/time.Second) }

// Admit says why a transaction would be refused whatever its step: it is for
// another network, out of date, applied already, or from a key with no account.
func (s *State) Admit(tx *Transaction) error {
	switch at := tx.envelope.Time(); {
	case tx.network != s.network:
		return ErrNetwork
	case s.applied[dayOf(at)][tx.ID()]:
		return ErrRepeated
	case at.Sub(s.head.Time).Abs() > Lifetime:
		return faults.Wrap(ErrExpired, "dated %s, and the ledger is at %s", at.UTC().Format(time.RFC3339), s.head.Time.Format(time.RFC3339))
	case s.accounts[tx.From()] == nil:
		return faults.Wrap(ErrUnknown, "sender %v has no account", tx.From())
	}
	return nil
}

func (s *State) remember(id envelope.ID, date int64) {
	if s.applied[date] == nil {
		s.applied[date] = map[envelope.ID]bool{}
	}
	s.applied[date][id] = true
}

// forgetExpired drops the ids that can no longer be replayed. The trie comes out
// the same in any order.
func (s *State) forgetExpired() {
	for date, ids := range s.applied {
		if date < dayOf(s.head.Time.Add(-Lifetime)) {
			for id := range ids {
				s.records.Set(appliedPrefix+id.String(), nil)
			}
			delete(s.applied, date)
		}
	}
}
