package core

import (
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/reputation"
)

const (
	analysisInterval = 24 * time.Hour
	// analyzedProposals bounds the contested proposals of one analysis, newest first.
	analyzedProposals = 512
)

// analyze looks for collusion without holding up the loop: it reads one poll in
// each turn, and compares the voters off the loop.
func (n *Node) analyze() {
	var contested []envelope.ID
	for _, state := range slices.Backward(n.Book.Proposals()) {
		if len(contested) < analyzedProposals && reputation.Contested(state.Tally.Endorse.Voters, state.Tally.Reject.Voters) {
			contested = append(contested, state.ID)
		}
	}
	var (
		splits   []reputation.Split
		readNext func()
	)
	readNext = func() {
		switch {
		case n.Rig.Closing():
		case len(splits) == len(contested):
			n.compareVoters(splits)
		default:
			splits = append(splits, splitOf(n.Book.Votes(contested[len(splits)])))
			n.Rig.Post(readNext)
		}
	}
	n.Rig.Post(readNext)
}

func (n *Node) compareVoters(splits []reputation.Split) {
	firstDayEnd := time.UnixMilli(n.record.Founded).Add(24 * time.Hour)
	voters := n.Reputation.Voters(firstDayEnd, n.Rig.Now())
	var (
		alerts []reputation.Alert
		err    error
	)
	n.Rig.Go(func() { alerts, err = reputation.Analyze(n.Rig.Context, voters, splits) }, func() {
		if err != nil {
			return // the node is closing
		}
		for _, alert := range alerts {
			n.Rig.Log.Warn("a sign of collusion", "sign", alert.Sign, "evidence", alert.Evidence)
		}
		n.Reputation.Flag(alerts, n.Rig.Now())
		n.carryOut()
	})
}

func splitOf(votes []governance.StandingVote) (split reputation.Split) {
	for _, vote := range votes {
		switch vote.Stance {
		case governance.Endorse:
			split.Endorse = append(split.Endorse, vote.Identity)
		case governance.Reject:
			split.Reject = append(split.Reject, vote.Identity)
		case governance.Abstain:
		}
	}
	return split
}
