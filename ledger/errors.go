package ledger

import (
	"errors"

	"github.com/valence-go/valence/internal/faults"
)

// A step may also be refused with an error of package validators, federation or
// consensus. An error of the first two is the same value as its namesake here.
var (
	// ErrGenesis reports a genesis that cannot be used, and names the field.
	ErrGenesis = errors.New("bad genesis")
	// ErrMalformed reports a transaction, payload or snapshot that cannot be read.
	ErrMalformed = errors.New("malformed")
	// ErrNewerFormat reports data from a later release.
	ErrNewerFormat = faults.ErrNewerFormat
	// ErrNetwork reports something made for another genesis.
	ErrNetwork = faults.ErrNetwork
	// ErrExpired reports a transaction dated more than [TransactionLifetime] from the ledger's time.
	ErrExpired = errors.New("too far from the ledger's time")
	// ErrRepeated reports a transaction or a step that has been applied already.
	ErrRepeated = errors.New("done already")
	// ErrRefused reports a transaction that a round has refused already. That is
	// final: to try the step again, sign it with another date.
	ErrRefused = errors.New("refused already")
	// ErrUnknown reports an agent, federation, vote or other record that the ledger does not hold.
	ErrUnknown = faults.ErrUnknown
	// ErrForbidden reports a sender with no right to the step, or none at present.
	ErrForbidden = faults.ErrForbidden
	// ErrLimit reports a step, a sender or a pool that is over one of its bounds.
	ErrLimit = faults.ErrLimit
	// ErrProof reports a proof or a checkpoint that does not lead back to the genesis.
	ErrProof = errors.New("not proven")
)
