package main

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/sim"
)

var reputationStudy = study{
	name: "reputation", title: "Reputation of honest and colluding nodes",
	xLabel: "days", yLabel: "mean score, as one honest node sees it", run: ringOverTime,
}

// ringOverTime has twelve nodes make 36 proposals in four days. Eight vote and
// adopt as each sees fit. Four endorse and adopt each other's proposals, and
// reject the rest.
func ringOverTime(ctx context.Context, seed uint64) ([]curve, error) {
	const day, proposals = 24 * time.Hour, 36
	s, err := newScript(ctx, seed, 12, sim.NodeConfig{})
	if err != nil {
		return nil, err
	}
	ring, honest := s.nodes[:4], s.nodes[4:]
	score := func(n *sim.Node) (float64, error) {
		why, err := honest[0].Reputation(ctx, n.ID())
		return why.Score.Float64(), err
	}
	honestScores, ringScores := s.mean(time.Hour, honest, score), s.mean(time.Hour, ring, score)
	// A penalized node cannot propose, and others do not vote on what it does.
	check := func(err error) {
		if !errors.As(err, new(*governance.ReputationError)) {
			s.check(err)
		}
	}

	for i := range proposals {
		author := s.nodes[i*5%len(s.nodes)]
		id, err := author.Propose(ctx, valence.Proposal{Title: "An idea"})
		s.pass(time.Minute)
		for _, n := range s.nodes {
			if err != nil {
				check(err)
				break
			}
			likes, tries := s.Rand().IntN(2) == 0, s.Rand().IntN(2) == 0
			if slices.Contains(ring, n) {
				likes, tries = slices.Contains(ring, author), true
			}
			stance := governance.Reject
			if likes {
				stance = governance.Endorse
			}
			if check(n.Vote(ctx, id, stance, "")); likes && tries {
				check(n.Adopt(ctx, id, true, ""))
			}
		}
		s.pass(4*day/proposals - time.Minute)
	}
	s.pass(2 * day)
	return []curve{overTime("8 honest nodes", honestScores, day), overTime("a ring of 4", ringScores, day)}, s.err
}
