package validators

import (
	"errors"

	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/plain"
)

// The reasons for which a step is refused. A bad signature is [identity.ErrSignature].
var (
	// ErrInvalid reports a value that is missing, malformed or out of range.
	ErrInvalid = faults.ErrInvalid
	// ErrNetwork reports a message for another network.
	ErrNetwork = faults.ErrNetwork
	// ErrStep reports a step that the state, or the time, does not allow.
	ErrStep = faults.ErrStep
	// ErrLate reports a ticket, vote or appeal that has missed its deadline.
	ErrLate = errors.New("past the deadline")
	// ErrDuplicate reports something that has been given or done already.
	ErrDuplicate = faults.ErrDuplicate
	// ErrUnknown reports a stake, case, candidate or attestation that is not on record.
	ErrUnknown = faults.ErrUnknown
	// ErrNotEligible reports unmet criteria, and lists them all.
	ErrNotEligible = errors.New("not eligible")
	// ErrForbidden reports a signer without the seat or the office that a step needs.
	ErrForbidden = faults.ErrForbidden
	// ErrNoQuorum reports a certificate with too few signers.
	ErrNoQuorum = errors.New("no quorum")
	// ErrLimit reports a step that would grow the state past one of its bounds.
	ErrLimit = faults.ErrLimit
)

// need returns [ErrInvalid], with the particulars, unless ok.
func need(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return faults.Wrap(ErrInvalid, format, args...)
}

func within[T ~int | ~int64](name string, value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return faults.Wrap(ErrInvalid, "%s is %v, needs %v to %v", name, value, low, high)
}

func unknown[T ~string](what string, name T) error {
	return faults.Wrap(ErrInvalid, "no %s is called %q", what, plain.Clip(string(name), 40))
}
