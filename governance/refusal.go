package governance

import (
	"errors"
	"fmt"
	"time"

	"github.com/valence-go/valence/fixed"
)

var (
	// ErrUnknownProposal means that the proposal named is not held.
	ErrUnknownProposal = errors.New("unknown proposal")
	// ErrNotAuthor means that someone else made the proposal.
	ErrNotAuthor = errors.New("only the author can withdraw a proposal")
	// ErrWithdrawn means that the author has withdrawn the proposal.
	ErrWithdrawn = errors.New("the proposal was withdrawn")
	// ErrRatified means that a protocol change has the votes, and so stands.
	ErrRatified = errors.New("a ratified protocol change cannot be withdrawn")
	// ErrArchived means that the message is past its retention.
	ErrArchived = errors.New("past its retention")
	// ErrSuperseded means that a message which replaces this one is held.
	ErrSuperseded = errors.New("superseded by a message already held")
	// ErrDuplicate means that this very message was applied before.
	ErrDuplicate = errors.New("applied already")
)

// FieldError is a payload field that breaks the schema.
type FieldError struct {
	// Field is its name on the wire.
	Field   string
	Problem string
}

func (e *FieldError) Error() string { return e.Field + " " + e.Problem }

// RateLimitError is a proposal beyond an identity's allowance.
type RateLimitError struct {
	Limit  int
	Window time.Duration
	// RetryAt is when the window next has room.
	RetryAt time.Time
}

func (e *RateLimitError) Error() string {
	return fmt.Sprintf("rate limit: %d proposals made in %s already, the next is allowed at %s",
		e.Limit, days(e.Window.Milliseconds()), e.RetryAt.Format(time.RFC3339))
}

// ReputationError is a proposal by a penalized author.
type ReputationError struct {
	Have, Need fixed.Value
}

func (e *ReputationError) Error() string {
	return fmt.Sprintf("the author's reputation is %s, a proposal needs %s", e.Have, e.Need)
}

// PhaseError is a protocol change that the network's phase does not allow.
type PhaseError struct {
	Tier        Tier
	Phase       Phase
	ActiveNodes int
}

func (e *PhaseError) Error() string {
	switch {
	case e.Tier == TierConstitutional:
		return fmt.Sprintf("the phase is %s with %d active nodes; a constitutional proposal needs %d for 30 days",
			e.Phase, e.ActiveNodes, constitutionalNodes)
	case e.Phase == PhaseConstitutional:
		return "the phase is constitutional, so a protocol change needs the constitutional tier"
	default:
		return fmt.Sprintf("the protocol is frozen with %d active nodes; a change needs %d for 3 to 7 days",
			e.ActiveNodes, standardNodes)
	}
}

// DeadlineError is a vote or withdrawal that comes too late.
type DeadlineError struct {
	Deadline, At time.Time
}

func (e *DeadlineError) Error() string {
	return fmt.Sprintf("voting closed at %s, %s earlier",
		e.Deadline.Format(time.RFC3339), days(e.At.UnixMilli()-e.Deadline.UnixMilli()))
}
