package consensus

import (
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

const (
	// A neighbour may draw maxServed bytes and send maxForgeries bad signatures
	// in one repair interval. Every answer counts as at least minAnswer bytes.
	maxServed    = 16 << 20
	minAnswer    = 1 << 10
	maxForgeries = 16

	// scoreEpochs is how long an exchange counts toward the score.
	scoreEpochs = 5
)

type neighbour struct {
	id identity.ID
	// told is the gossip version of which it has heard.
	told uint64
	// goodUntil is the first epoch in which its last good exchange no longer counts.
	goodUntil uint64
	// fetched is the last round that it has sent in the current run of fetches.
	fetched uint64

	renewAt           time.Time
	served, forgeries int
	nudged, shown     bool
}

// Connect adds a neighbour: any node that runs an engine, under an id of the host's choosing.
func (e *Engine) Connect(now time.Time, id identity.ID) {
	if !e.begin(now) || e.gossip.byID[id] != nil {
		return
	}
	n := &neighbour{id: id}
	e.gossip.neighbours, e.gossip.byID[id] = append(e.gossip.neighbours, n), n
	e.announce(n, true)
}

// Disconnect forgets a neighbour.
func (e *Engine) Disconnect(id identity.ID) {
	delete(e.gossip.byID, id)
	e.gossip.neighbours = slices.DeleteFunc(e.gossip.neighbours, func(n *neighbour) bool { return n.id == id })
}

// credit notes that a neighbour brought something new and valid.
func (e *Engine) credit(id identity.ID) {
	if n := e.gossip.byID[id]; n != nil {
		n.goodUntil = e.params.epoch(e.round) + scoreEpochs
	}
}

// fanout is how many neighbours hear each announcement: fewer, the better connected the engine is.
func (e *Engine) fanout() int {
	score, epoch := 0, e.params.epoch(e.round)
	for _, n := range e.gossip.neighbours {
		if n.goodUntil > epoch {
			score++
		}
	}
	return min(max(15-min(score, 12), 3), 10)
}

// renew gives a neighbour its allowances again once an interval has passed.
func (e *Engine) renew(n *neighbour) {
	if !e.now.Before(n.renewAt) {
		n.renewAt = e.now.Add(e.repairEvery())
		n.served, n.forgeries, n.nudged, n.shown = 0, 0, false, false
	}
}

func (n *neighbour) spent() bool { return n.served >= maxServed }

// metered charges a neighbour for what its frame makes the engine read from the store.
func (e *Engine) metered(n *neighbour, handle func() error) error {
	if n.spent() {
		return ErrLimit
	}
	e.read = 0
	err := handle()
	n.served += e.read
	return err
}

// serve sends an answer out of the neighbour's allowance.
func (e *Engine) serve(n *neighbour, data []byte) error {
	if n.spent() {
		return ErrLimit
	}
	n.served += max(len(data), minAnswer)
	e.send(n.id, data)
	return nil
}

func (e *Engine) answer(n *neighbour, body wire.Body) error {
	return e.serve(n, e.domain.Encode(wire.Message{Body: body}))
}

func (e *Engine) tell(n *neighbour, body wire.Body) {
	e.send(n.id, e.domain.Encode(wire.Message{Body: body}))
}
