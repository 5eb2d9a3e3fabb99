package valence

import (
	"context"
	"errors"
	"fmt"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/loop"
)

var (
	// ErrNoConsensus means that the node was opened without Config.Consensus or Config.Ledger.
	ErrNoConsensus = errors.New("the node takes no part in consensus")
	// ErrPassedOver means that the HARD chain has gone past a round without it.
	ErrPassedOver = errors.New("the round was passed over")
	// ErrHalted means that more arbiters have proved faulty than consensus can bear.
	ErrHalted = errors.New("consensus has halted")
)

// Consensus has a node take part in the rounds of a committee.
type Consensus struct {
	// Committee is required. Its frames must fit in [envelope.MaxSize].
	Committee *consensus.Committee
	// Key makes the node an arbiter. It is a member's key, and not the node's own.
	// Never run it on two nodes, or on an older copy of the data that did not come
	// through [Restore]: it would sign twice. With nil, the node follows and relays.
	Key *identity.Key
	// Application gives the rounds their content, and may be nil. It is called on
	// the node's own goroutine, so it must not block or call the node, but for
	// [Node.Wake].
	Application consensus.Application
	// Applied is the last round that the Application has applied for good. Open
	// applies the stored HARD rounds after it.
	Applied uint64
	// Origin is the HARD round of an earlier committee that this one goes on from.
	// Zero starts a new chain.
	Origin consensus.Ref
}

// resolve checks what the engine itself cannot.
func (c *Consensus) resolve(transport gossip.Transport) (*consensus.Config, error) {
	if c == nil {
		return nil, nil
	}
	var err error
	switch _, able := transport.(gossip.ConsensusTransport); {
	case c.Committee == nil:
		err = errors.New("has no Committee")
	case c.Committee.MaxFrame() > envelope.MaxSize:
		err = fmt.Errorf("has frames of up to %d bytes, the limit is %d; lower Params.MaxPayload", c.Committee.MaxFrame(), envelope.MaxSize)
	case !able:
		err = errors.New("needs a Transport that is a gossip.ConsensusTransport")
	default:
		return &consensus.Config{Committee: c.Committee, Key: c.Key, Application: c.Application, Applied: c.Applied, Origin: c.Origin}, nil
	}
	return nil, &ConfigError{"Consensus", err}
}

// Wake tells consensus that the Application has something to propose, or a verdict
// that it had put off. It returns at once.
func (n *Node) Wake() {
	if n.core.Arbiter != nil {
		n.driver.Post(n.core.Arbiter.Wake)
	}
}

func askEngine[T any](ctx context.Context, n *Node, query func(*consensus.Engine) (T, error)) (zero T, _ error) {
	if n.core.Arbiter == nil {
		return zero, ErrNoConsensus
	}
	return loop.Await(ctx, n.driver, func(done func(T, error)) {
		n.core.Arbiter.Read(func(e *consensus.Engine) { done(query(e)) })
	})
}

// Rounds returns where consensus stands at this node.
func (n *Node) Rounds(ctx context.Context) (consensus.Status, error) {
	return askEngine(ctx, n, func(e *consensus.Engine) (consensus.Status, error) { return e.Status(), nil })
}

// Finality returns what the node knows of a round once that has reached the given
// level; with [consensus.LevelPending] it returns at once. It fails with
// [ErrPassedOver], [ErrHalted] or [consensus.ErrStopped] if the round never will.
func (n *Node) Finality(ctx context.Context, round uint64, level consensus.Level) (consensus.Finality, error) {
	for position := n.events.End(); ; {
		f, err := askEngine(ctx, n, func(e *consensus.Engine) (consensus.Finality, error) {
			f, err := e.Finality(round)
			switch {
			case err != nil || f.Level >= level:
			case f.PassedOver:
				err = ErrPassedOver
			case e.Status().Halted != nil:
				err = ErrHalted
			}
			return f, err
		})
		if err == nil && f.Level >= level {
			return f, nil
		}
		for event := Event(nil); err == nil && !bearsOn(event, round); {
			event, err = n.nextEvent(ctx, &position)
		}
		if err != nil {
			return f, wrap(fmt.Sprint("round ", round), err)
		}
	}
}

func bearsOn(event Event, round uint64) bool {
	switch e := event.(type) {
	case consensus.Reached:
		return e.Round >= round
	case consensus.Halted, consensus.Stopped, Missed:
		return true
	}
	return false
}
