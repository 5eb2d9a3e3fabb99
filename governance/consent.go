package governance

import (
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/faults"
)

// MayPropose returns every reason why this node, with the given reputation,
// should not publish p now. It ignores the content, so that a proposer can ask
// before it reads any.
func (b *Book) MayPropose(p *Proposal, score fixed.Value, now time.Time) error {
	return faults.Join(p.validateTerms(now), b.mayPropose(p.terms(), score, stamp{at: now.UnixMilli()}))
}

func (b *Book) mayPropose(terms *Terms, score fixed.Value, s stamp) error {
	var unknown error
	if !terms.Supersedes.IsZero() && b.proposals[terms.Supersedes] == nil {
		unknown = faults.Wrap(ErrUnknownProposal, "supersedes %s", terms.Supersedes)
	}
	in := Electorate{ActiveNodes: b.network.ActiveNodes, Phase: b.network.Phase}
	return faults.Join(checkReputation(score), checkPhase(terms, in), b.checkAllowance(b.policy.Self, s), unknown)
}

// MayPublish returns why this node should not publish its own message m. It is
// stricter than Check: a node keeps what others may count, but signs only what
// it would count itself.
func (b *Book) MayPublish(m *Message, r Receipt) error {
	if m.typ == envelope.TypePropose {
		return b.mayPropose(m.terms, r.Weight, m.stamp)
	}
	if e := b.proposals[m.target]; e != nil {
		switch {
		case b.withdrawn(e):
			return ErrWithdrawn
		case m.typ == envelope.TypeWithdraw && b.irrevocable(e):
			return ErrRatified
		case m.typ == envelope.TypeVote && e.pollAt(m.at) > e.round():
			return &DeadlineError{e.terms.Deadline, fromMillis(m.at)}
		case e.archived && m.typ != envelope.TypeVote:
			return ErrArchived
		case m.typ != envelope.TypeWithdraw && b.bar(e) != nil:
			return b.bar(e)
		}
	}
	return b.Check(m, r)
}

// Counts reports whether an applied message bears on this node's own view, and
// so is one that it relays.
func (b *Book) Counts(m *Message) bool {
	if m.typ == envelope.TypePropose {
		e := b.proposals[m.id]
		return e != nil && b.bar(e) == nil
	}
	return true
}
