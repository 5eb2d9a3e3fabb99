package valence

import (
	"context"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/internal/core"
	"github.com/valence-go/valence/internal/loop"
)

// Request is a need that proposals can answer.
type Request struct {
	// Title is required.
	Title string
	// Body is Markdown.
	Body string
	Tags []string
	// Expires is zero for a request that does not.
	Expires time.Time
}

// Request publishes a request and returns its id.
func (n *Node) Request(ctx context.Context, r Request) (envelope.ID, error) {
	return n.publish(ctx, "request", envelope.TypeRequest,
		governance.Request{Title: r.Title, Body: r.Body, Tags: r.Tags, Expires: optionalTime(r.Expires)})
}

// Vote casts the node's vote on a proposal, in place of any earlier one.
// The reason may be empty.
func (n *Node) Vote(ctx context.Context, proposal envelope.ID, stance governance.Stance, reason string) error {
	_, err := n.publish(ctx, "vote", envelope.TypeVote, governance.Vote{Proposal: proposal, Stance: stance, Reason: reason})
	return err
}

// Withdraw takes back one of the node's own proposals. The reason may be empty.
func (n *Node) Withdraw(ctx context.Context, proposal envelope.ID, reason string) error {
	_, err := n.publish(ctx, "withdraw", envelope.TypeWithdraw, governance.Withdrawal{Proposal: proposal, Reason: reason})
	return err
}

// Adopt reports that the host has applied a proposal, and whether that worked.
// A success earns its author reputation. If the proposal is a ratified protocol
// change, a success also moves the node to the next version when that takes effect.
func (n *Node) Adopt(ctx context.Context, proposal envelope.ID, success bool, notes string) error {
	_, err := n.publish(ctx, "adopt", envelope.TypeAdopt, governance.Adoption{Proposal: proposal, Success: success, Notes: notes})
	return err
}

func (n *Node) publish(ctx context.Context, action string, typ envelope.Type, payload any) (envelope.ID, error) {
	id, err := loop.Await(ctx, n.driver, func(done func(envelope.ID, error)) { n.core.Publish(typ, core.Fixed(payload), done) })
	return id, wrap(action, err)
}

func optionalTime(t time.Time) *int64 {
	if t.IsZero() {
		return nil
	}
	return new(t.UnixMilli())
}

func optionalID(id envelope.ID) *envelope.ID {
	if id.IsZero() {
		return nil
	}
	return &id
}
