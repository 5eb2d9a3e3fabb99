package valence

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
)

// Event is something that happened at a node. Its String is one line, safe for
// a terminal. Switch on its type for the particulars:
//
//   - governance: Requested, Proposed, Voted, AdoptionReported, StatusChanged,
//     Archived, Displaced, PhaseChanged, VersionsChanged, Diverged
//   - gossip: PeerJoined, PeerLeft, PeerSeated, Synced, ClockSkewed
//   - consensus: all but Refused, which is counted as a drop
//   - identity: Rotated, RotationRefused
//   - reputation: Changed, Flagged
//   - storage: Spread, Kept, Challenged, WriteFailed
//   - ledger: Applied, after the events that its round brought about
//   - this package: [Missed]
//
// Later releases may add types.
type Event interface{ String() string }

// Missed stands in for events that a reader was too slow to get. The node's
// queries give the state that they led to.
type Missed struct{ Count uint64 }

func (e Missed) String() string { return fmt.Sprintf("missed %d events", e.Count) }

// Events yields what happens from the moment of this call, in order, until the
// context ends or the node closes. Any number of readers may run at once, each
// from its own call. A slow one never holds up the node: it gets [Missed].
func (n *Node) Events(ctx context.Context) iter.Seq[Event] {
	position := n.events.End()
	return func(yield func(Event) bool) {
		for {
			if event, err := n.nextEvent(ctx, &position); err != nil || !yield(event) {
				return
			}
		}
	}
}

// nextEvent waits for the event at a position in the feed, and moves past it.
func (n *Node) nextEvent(ctx context.Context, position *uint64) (Event, error) {
	for ctx.Err() == nil {
		event, missed, arrival := n.events.Read(*position)
		switch {
		case missed > 0:
			*position += missed
			return Missed{missed}, nil
		case arrival == nil:
			*position++
			return event, nil
		}
		if err := n.driver.Wait(ctx, arrival); err != nil {
			return nil, err
		}
	}
	return nil, ctx.Err()
}

// Await returns a proposal's state once it has one of the given statuses, or,
// with none given, once the node holds the proposal. Bound it with the context:
// a proposal may never come, or may end otherwise.
func (n *Node) Await(ctx context.Context, id envelope.ID, statuses ...governance.Status) (governance.State, error) {
	for position := n.events.End(); ; {
		state, err := n.Proposal(ctx, id)
		reached := err == nil && (len(statuses) == 0 || slices.Contains(statuses, state.Status))
		if reached || err != nil && !errors.Is(err, governance.ErrUnknownProposal) {
			return state, err
		}
		for event := Event(nil); !concerns(event, id); {
			if event, err = n.nextEvent(ctx, &position); err != nil {
				return state, err
			}
		}
	}
}

func concerns(event Event, proposal envelope.ID) bool {
	switch e := event.(type) {
	case governance.Proposed:
		return e.ID == proposal
	case governance.StatusChanged:
		return e.Proposal == proposal
	case Missed:
		return true
	}
	return false
}
