package ledger

import (
	"fmt"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/validators"
)

// Event is something that a round brought about. Its text is one line.
type Event = fmt.Stringer

func (s *State) emit(event Event) { s.events = append(s.events, event) }

// Applied is the result of a round.
type Applied struct {
	Round    uint64
	Time     time.Time
	Hash     Hash
	Receipts []Receipt
	Events   []Event
}

func (e Applied) String() string {
	return fmt.Sprintf("ledger round %d with %d transactions, state %v", e.Round, len(e.Receipts), e.Hash)
}

// Receipt says what became of a transaction. Err is nil if it was applied.
type Receipt struct {
	ID envelope.ID
	// Round is zero if the node did not see the transaction in a round.
	Round uint64
	Err   error
}

// Drawn is the event of a draw. If it seats nobody, the old set stays.
type Drawn struct{ Selection validators.Selection }

func (e Drawn) String() string {
	return fmt.Sprintf("the draw for epoch %d seats %d from %d tickets", e.Selection.Draw.Epoch, len(e.Selection.Seated), len(e.Selection.Tickets))
}

// Seated is the event of a handoff taking effect.
type Seated struct {
	Set     validators.Set
	Signers int
}

func (e Seated) String() string {
	return fmt.Sprintf("epoch %d begins with %d validators, on a handoff signed by %d", e.Set.Epoch, len(e.Set.Validators), e.Signers)
}

// CaseMoved is the event of a case against a validator reaching a new status.
type CaseMoved struct{ Case validators.Case }

func (e CaseMoved) String() string {
	return fmt.Sprintf("case %v against %v for %s is %s", e.Case.ID, e.Case.Accused, e.Case.Offence, e.Case.Status)
}

// Penalized is the event of a penalty under the rules for federations.
type Penalized struct{ Penalty federation.Penalty }

func (e Penalized) String() string {
	return fmt.Sprintf("%v in federation %s: %s", e.Penalty.Kind, e.Penalty.Federation, e.Penalty.Reason)
}

// Alerted is the event of something about federations for an operator to look at.
type Alerted struct{ Alert federation.Alert }

func (e Alerted) String() string {
	return fmt.Sprintf("alert %v on %v, at %v", e.Alert.Kind, e.Alert.Federations, e.Alert.Figure)
}

// Investigated is the event of an investigation opening or reaching a new status.
type Investigated struct{ Investigation federation.Investigation }

func (e Investigated) String() string {
	return fmt.Sprintf("investigation %d of %v: %v", e.Investigation.ID, e.Investigation.Targets, e.Investigation.Status)
}

// Elevated is the event of content reaching L3 or L4.
type Elevated struct{ Elevation federation.Elevation }

func (e Elevated) String() string {
	return fmt.Sprintf("content %v reaches %v by %v", e.Elevation.Content, e.Elevation.Level, e.Elevation.Federations)
}

// Declined is the event of an L4 vote that ends with no elevation.
type Declined struct {
	Content federation.Hash
	Reason  string
}

func (e Declined) String() string {
	return fmt.Sprintf("content %v does not reach L4: %s", e.Content, e.Reason)
}

// Crossed is the event of an open L4 vote entering a new epoch.
type Crossed struct {
	Content  federation.Hash
	Crossing validators.Crossing
}

func (e Crossed) String() string {
	return fmt.Sprintf("the vote on content %v enters a new epoch as %s", e.Content, e.Crossing)
}
