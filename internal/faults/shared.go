package faults

import "errors"

// Each of these is exported under the same name by the packages that return it, so
// that a caller need not know which of them refused a step or read a record.
var (
	ErrInvalid     = errors.New("invalid")
	ErrDuplicate   = errors.New("duplicate")
	ErrUnknown     = errors.New("unknown")
	ErrForbidden   = errors.New("not permitted")
	ErrLimit       = errors.New("over the limit")
	ErrStep        = errors.New("not allowed now")
	ErrNetwork     = errors.New("meant for another network")
	ErrDamaged     = errors.New("data is damaged")
	ErrNewerFormat = errors.New("data was written by a newer release")
)
