package mcptools

import (
	"context"
	"slices"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/internal/hextext"
)

type voteArguments struct {
	Round  uint64 `json:"round_id" jsonschema:"The round of the proposal."`
	Root   string `json:"merkle_root" jsonschema:"The root of the proposal, in hex."`
	Reject bool   `json:"reject,omitzero" jsonschema:"Sign no vote, and ask for another leader."`
}

type voteResult struct {
	Voted bool   `json:"voted" jsonschema:"Whether this arbiter's vote is for that root."`
	Level string `json:"level" jsonschema:"The round's finality level now."`
}

func (a *Arbiter) vote(_ context.Context, in voteArguments) (out voteResult, err error) {
	ref := consensus.Ref{Round: in.Round}
	if err := ref.Root.UnmarshalText([]byte(hextext.Tidy(in.Root))); err != nil {
		return out, fail(codeInvalidInput, "merkle_root: %v", err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	status, err := a.working()
	if err != nil {
		return out, err
	}
	root, voted, err := a.ownVote(status, in.Round)
	switch {
	case err != nil:
		return out, err
	case voted && (root != ref.Root || in.Reject):
		return out, fail(codeAlreadyVoted, "this arbiter voted for %s in round %d", root, in.Round)
	case !voted:
		if err := a.decide(status, ref, in.Reject); err != nil {
			return out, err
		}
	}
	f, err := a.lookUp(in.Round)
	return voteResult{!in.Reject, f.Level.String()}, err
}

// ownVote finds this arbiter's vote in a round, if it is the last one or was kept with the round.
func (a *Arbiter) ownVote(status consensus.Status, round uint64) (consensus.Root, bool, error) {
	if round > 0 && status.Voted.Round == round {
		return status.Voted.Root, true, nil
	}
	f, err := a.lookUp(round)
	for _, vote := range f.Votes {
		if vote.Arbiter == a.config.Key.ID() {
			return vote.Root, true, nil
		}
	}
	return consensus.Root{}, false, err
}

// decide hands a verdict to the engine, which alone judges whether it may still vote.
func (a *Arbiter) decide(status consensus.Status, ref consensus.Ref, reject bool) error {
	open := a.desk.open(status)
	i := slices.IndexFunc(open, func(p *proposal) bool { return p.Ref == ref })
	switch {
	case ref.Round > status.Round:
		return fail(codeUnknownRound, "round %d has not begun; this is round %d", ref.Round, status.Round)
	case ref.Round < status.Round:
		return fail(codeRoundOver, "round %d is over; this is round %d", ref.Round, status.Round)
	case i < 0:
		return fail(codeUnknownProposal, "no open proposal has that root; consensus_finality lists them")
	}
	if open[i].verdict = nil; reject {
		open[i].verdict = errRejected
		a.desk.withdraw(open[i].Payload)
	}
	a.engine.Wake(time.Now())
	a.flush()
	status, err := a.working()
	if err != nil || reject {
		return err
	}
	if root, voted, err := a.ownVote(status, ref.Round); err != nil || voted && root == ref.Root {
		return err
	}
	return fail(codeRoundOver, "this arbiter has given up on that proposal")
}
