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
	// TransactionLifetime is how far a transaction's date may lie from the ledger's time.
	TransactionLifetime = 2 * day

	transactionType envelope.Type = "LEDGER"
	maxTransaction                = 256 << 10
)

// Transaction is a step with its sender's checked signature. It never changes.
type Transaction struct {
	envelope *envelope.Envelope
	network  Hash
	// step is set only inside this package. It can be seventy times the size of its
	// JSON, and a node bounds the transactions that wait by their bytes.
	step Step
}

type body struct {
	Version int             `json:"version"`
	Network Hash            `json:"network"`
	Kind    string          `json:"kind"`
	Step    json.RawMessage `json:"step"`
}

// NewTransaction signs a step, which is given by value. The same step, key and
// millisecond make the same transaction, which is applied or refused once.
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
	return withoutStep(readTransaction(sealed))
}

// OpenTransaction checks the form and signature of a transaction, which is an
// envelope of up to 256 KiB.
func OpenTransaction(wire []byte) (*Transaction, error) { return withoutStep(openTransaction(wire)) }

func withoutStep(tx *Transaction, err error) (*Transaction, error) {
	if err == nil {
		tx.step = nil
	}
	return tx, err
}

func openTransaction(wire []byte) (*Transaction, error) {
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
	step, err := parseStep(b.Kind, b.Step, false)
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
