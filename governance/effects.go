package governance

import (
	"fmt"

	"github.com/valence-go/valence/envelope"
)

// Effects is the work that calls on a Book have left for its caller.
type Effects struct {
	// Events are this package's event types, in the order they happened.
	Events []fmt.Stringer
	// Retention lists the messages whose keeping changes, in order. A message
	// that was just applied is served unless it is listed.
	Retention []Retention
	// Notes are to be saved, or deleted if zero.
	Notes []Note
	// Listed holds proposals that entered or left the active set.
	Listed []envelope.ID
	// Removed holds proposals that are no longer held at all.
	Removed []Removal
}

// Effects returns the work left since it was last called.
func (b *Book) Effects() Effects {
	effects := b.effects
	b.effects = Effects{}
	return effects
}

// Note is what a node has concluded about a proposal that its messages alone
// would not tell it again.
type Note struct {
	Proposal envelope.ID `json:"proposal"`
	// Cleared is true if the author arrived penalized and has since recovered.
	Cleared bool `json:"cleared,omitzero"`
	// Closings holds the electorate at the close of each poll, so that later
	// growth undoes no decision.
	Closings [2]*Electorate `json:"closings"`
}

// IsZero reports whether the note says nothing.
func (n Note) IsZero() bool { return n == Note{Proposal: n.Proposal} }

// Restore hands back a saved note, before its proposal is applied.
func (b *Book) Restore(note Note) { b.restored[note.Proposal] = note }

func (b *Book) save(e *entry) {
	e.note.Proposal = e.id
	b.effects.Notes = append(b.effects.Notes, e.note)
}

func (b *Book) emit(event fmt.Stringer) { b.effects.Events = append(b.effects.Events, event) }
