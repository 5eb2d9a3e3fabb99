package ledger

import "errors"

// A step may also be refused with an error of package validators, federation or
// consensus.
var (
	// ErrGenesis reports a genesis that cannot be used, and names the field.
	ErrGenesis = errors.New("bad genesis")
	// ErrMalformed reports a transaction, payload or snapshot that cannot be read.
	ErrMalformed = errors.New("malformed")
	// ErrVersion reports data from a later release.
	ErrVersion = errors.New("a newer format")
	// ErrNetwork reports something made for another genesis.
	ErrNetwork = errors.New("meant for another network")
	// ErrExpired reports a transaction dated more than [TransactionLifetime] from the ledger's time.
	ErrExpired = errors.New("too far from the ledger's time")
	// ErrRepeated reports a transaction or a step that has been applied already.
	ErrRepeated = errors.New("done already")
	// ErrRefused reports a transaction that a round has refused already. That is
	// final: to try the step again, sign it with another date.
	ErrRefused = errors.New("refused already")
	// ErrUnknown reports an agent, vote or elevation that the ledger does not hold.
	ErrUnknown = errors.New("not on the ledger")
	// ErrForbidden reports a sender with no right to the step, or none at present.
	ErrForbidden = errors.New("not permitted")
	// ErrLimit reports a step, a sender or a pool that is over one of its bounds.
	ErrLimit = errors.New("over the limit")
	// ErrProof reports a proof or a checkpoint that does not lead back to the genesis.
	ErrProof = errors.New("not proven")
)
