package consensus

import (
	"slices"
	"time"

	wire "github.com/valence-go/valence/internal/bftwire"
)

// watch is a round that is over, in which some commitment has not been revealed.
type watch struct {
	round      uint64
	ask, until time.Time
}

// watchRounds starts the wait for late reveals of the rounds being left, and ends
// it for those that are no longer retained.
func (e *Engine) watchRounds(from, to uint64) {
	e.watches = slices.DeleteFunc(e.watches, func(w watch) bool {
		if !e.retained(w.round) {
			e.reportUnrevealed(w.round)
			return true
		}
		return false
	})
	for round := max(from, e.oldest()); round < min(to, from+lookahead+1); round++ {
		if len(e.owing(round)) > 0 {
			e.watches = append(e.watches, watch{round, e.now.Add(e.announceEvery()), e.now.Add(e.params.CommitPhase + e.params.RevealPhase)})
		}
	}
}

func (e *Engine) owing(round uint64) (seats []int) {
	if r := e.rounds[round]; r != nil {
		for i := range r.seats {
			if i != e.self && !r.notes[i].settled && r.seats[i].owing() {
				seats = append(seats, i)
			}
		}
	}
	return seats
}

// chaseReveals asks for missing reveals, so that a lost frame is not taken for a fault.
func (e *Engine) chaseReveals() {
	for i := range e.watches {
		w := &e.watches[i]
		if !e.due(w.ask) {
			continue
		}
		w.ask = e.now.Add(e.repairEvery() / 2)
		for _, seat := range e.owing(w.round) {
			if n := e.gossip.byID[e.rounds[w.round].notes[seat].via]; n != nil {
				e.tell(n, &wire.Ask{Round: w.round, Arbiter: seat})
			}
		}
	}
	e.watches = slices.DeleteFunc(e.watches, func(w watch) bool {
		if e.due(w.until) {
			e.reportUnrevealed(w.round)
			return true
		}
		return len(e.owing(w.round)) == 0
	})
}

func (e *Engine) reportUnrevealed(round uint64) {
	for _, seat := range e.owing(round) {
		// A vote in the certificate was revealed to someone.
		if c := e.rounds[round].certificate; c == nil || shareOf(c.Shares, seat) == nil {
			e.emit(LivenessFault{e.committee.arbiters[seat], round})
		}
	}
}

// onAsk answers with the reveal, if it is held.
func (e *Engine) onAsk(n *neighbour, ask *wire.Ask) error {
	if ask.Arbiter >= e.committee.size() {
		return ErrNotMember
	}
	if !e.retained(ask.Round) {
		return ErrStale
	}
	r := e.rounds[ask.Round]
	if r == nil || r.notes[ask.Arbiter].reveal == nil {
		return nil
	}
	return e.serve(n, r.notes[ask.Arbiter].reveal)
}
