package valence

import (
	"context"
	"errors"
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/internal/core"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/storage"
)

// Proposal returns where a proposal stands in this node's view, archived or not,
// or [governance.ErrUnknownProposal].
func (n *Node) Proposal(ctx context.Context, id envelope.ID) (governance.State, error) {
	return ask(ctx, n, func(c *core.Node) (governance.State, error) {
		state, held := c.Book.Proposal(id)
		if !held {
			return state, unknownProposal(id)
		}
		return detach(state), nil
	})
}

func unknownProposal(id envelope.ID) error {
	return faults.Wrap(governance.ErrUnknownProposal, "%s", id)
}

// detach copies what a State shares with the node.
func detach(state governance.State) governance.State {
	if state.Domains = slices.Clone(state.Domains); state.Shards != nil {
		state.Shards = new(*state.Shards)
		state.Shards.ShardHashes = slices.Clone(state.Shards.ShardHashes)
	}
	return state
}

// Proposals returns the proposals that are not archived, oldest first.
func (n *Node) Proposals(ctx context.Context) ([]governance.State, error) {
	return ask(ctx, n, func(c *core.Node) ([]governance.State, error) {
		states := c.Book.Proposals()
		for i := range states {
			states[i] = detach(states[i])
		}
		return states, nil
	})
}

// Details returns a proposal as its author wrote it, with its body and claims.
func (n *Node) Details(ctx context.Context, id envelope.ID) (p governance.Proposal, err error) {
	env, err := n.Message(ctx, id)
	switch {
	case errors.Is(err, storage.ErrNotFound), err == nil && env.Type() != envelope.TypePropose:
		return p, unknownProposal(id)
	case err != nil:
		return p, err
	}
	return p, env.Decode(&p)
}

// Votes returns the standing votes on a proposal, ordered by voter.
func (n *Node) Votes(ctx context.Context, proposal envelope.ID) ([]governance.StandingVote, error) {
	return ask(ctx, n, func(c *core.Node) ([]governance.StandingVote, error) {
		if _, held := c.Book.Proposal(proposal); !held {
			return nil, unknownProposal(proposal)
		}
		return c.Book.Votes(proposal), nil
	})
}

// Requests returns the requests that have not expired, oldest first.
func (n *Node) Requests(ctx context.Context) ([]governance.RequestState, error) {
	return ask(ctx, n, func(c *core.Node) ([]governance.RequestState, error) { return c.Book.Requests(), nil })
}

// Message returns a stored message as it was signed, or [storage.ErrNotFound].
func (n *Node) Message(ctx context.Context, id envelope.ID) (*envelope.Envelope, error) {
	location, err := ask(ctx, n, func(c *core.Node) (archive.Location, error) {
		location, held := c.Archive.Locate(id)
		if !held {
			return location, faults.Wrap(storage.ErrNotFound, "message %s", id)
		}
		return location, nil
	})
	if err != nil {
		return nil, err
	}
	return location.Load(n.core.Rig.Store)
}
