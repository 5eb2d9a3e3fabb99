package valence

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/core"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/reputation"
)

// Reputation returns this node's score for an identity, under any of its keys,
// with the reasons for it. The error for a stranger is [reputation.ErrUnknown].
func (n *Node) Reputation(ctx context.Context, id identity.ID) (reputation.Explanation, error) {
	return ask(ctx, n, func(c *core.Node) (reputation.Explanation, error) {
		return c.Reputation.Explain(c.Authors.Lineage.First(id), c.Rig.Now())
	})
}

// Judge tells the node what a verifier found of one of a proposal's claims. A
// zero Verifier means this node. The protocol has no message for a verdict, so it
// reaches others only through this node's assessments.
func (n *Node) Judge(ctx context.Context, proposal envelope.ID, verdict reputation.Verdict) error {
	p, err := n.Details(ctx, proposal)
	switch {
	case err != nil:
	case verdict.Claim < 0 || verdict.Claim >= len(p.Claims):
		err = &governance.FieldError{Field: "claims", Problem: fmt.Sprintf("has %d entries, so none at index %d", len(p.Claims), verdict.Claim)}
	case !p.Claims[verdict.Claim].Verifiable:
		err = &governance.FieldError{Field: "claims", Problem: fmt.Sprintf("entry %d is not marked verifiable", verdict.Claim)}
	default:
		err = loop.Do(ctx, n.driver, func(done func(error)) { n.core.Judge(proposal, verdict, done) })
	}
	return wrap("judge", err)
}

// AlertProposal returns a proposal that shares a sign of collusion with the
// network, for [Node.Propose]. Its content is the alert as JSON.
func AlertProposal(alert reputation.Alert) Proposal {
	evidence, _ := json.Marshal(alert) // every field is of a type that always encodes
	return Proposal{
		Title:   fmt.Sprintf("Collusion alert: %s among %d nodes", alert.Sign, len(alert.Members)),
		Body:    "The content lists the nodes. Endorse if your own analysis agrees.",
		Content: bytes.NewReader(evidence), ContentType: "application/json",
		Claims: []governance.Claim{{Statement: alert.Evidence, Verifiable: true}},
	}
}
