package main

import (
	"context"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/sim"
)

var partitionStudy = study{
	name: "partition", title: "Recovery from a partition that lasts from minute 20 to minute 80",
	xLabel: "minutes", yLabel: "proposals that a node holds, on average", run: recoveryFromPartition,
}

// recoveryFromPartition has one of 20 nodes propose every two minutes, while six
// are cut off for an hour.
func recoveryFromPartition(ctx context.Context, seed uint64) ([]curve, error) {
	s, err := newScript(ctx, seed, 20, sim.NodeConfig{})
	if err != nil {
		return nil, err
	}
	few, many, made := s.nodes[:6], s.nodes[6:], 0
	held := func(n *sim.Node) (float64, error) {
		status, err := n.Status(ctx)
		return float64(status.Proposals), err
	}
	const period = 30 * time.Second
	manyHold, fewHold := s.mean(period, many, held), s.mean(period, few, held)
	all := s.Sample(period, func() float64 { return float64(made) })

	s.After(20*time.Minute, func() { s.Partition(few) })
	s.After(80*time.Minute, s.Heal)
	s.pass(period / 2)
	for ; made < 55; s.pass(2 * time.Minute) {
		_, err := s.nodes[made*7%len(s.nodes)].Propose(ctx, valence.Proposal{Title: "An idea"})
		s.check(err)
		made++
	}
	return []curve{
		overTime("the side of 14", manyHold, time.Minute), overTime("the side of 6", fewHold, time.Minute), overTime("all that were made", all, time.Minute),
	}, s.err
}
