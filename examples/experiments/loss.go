package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/sim"
)

var lossStudy = study{
	name: "loss", title: "Time for a message to reach all of 24 nodes",
	xLabel: "loss on every link (%)", yLabel: "seconds", logY: true, run: convergenceAgainstLoss,
}

// convergenceAgainstLoss times 40 broadcasts at each rate of loss. When gossip
// misses a node, the message waits for that node's next sync.
func convergenceAgainstLoss(ctx context.Context, seed uint64) (curves []curve, err error) {
	for _, outbound := range []int{2, 6} {
		median := curve{name: fmt.Sprintf("%d dialled, median", outbound)}
		slow := curve{name: fmt.Sprintf("%d dialled, 9 in 10", outbound)}
		for loss := 0.0; loss <= 60; loss += 10 {
			times, err := timeBroadcasts(ctx, seed, outbound, loss/100)
			if err != nil {
				return nil, err
			}
			median.points = append(median.points, point{loss, times[len(times)/2].Seconds()})
			slow.points = append(slow.points, point{loss, times[len(times)*9/10-1].Seconds()})
		}
		curves = append(curves, median, slow)
	}
	return curves, nil
}

// timeBroadcasts returns the times in rising order.
func timeBroadcasts(ctx context.Context, seed uint64, outbound int, loss float64) ([]time.Duration, error) {
	s, err := newScript(ctx, seed, 24, sim.NodeConfig{Config: valence.Config{Limits: &gossip.Limits{Outbound: outbound}}})
	if err != nil {
		return nil, err
	}
	s.check(s.SetFaults(sim.Faults{Loss: loss}))
	const broadcasts = 40
	var times []time.Duration
	sent, heard := map[string]time.Duration{}, map[string]int{}
	for _, n := range s.nodes {
		n.OnEvent(func(event valence.Event) {
			if e, ok := event.(governance.Requested); ok {
				if heard[e.Title]++; heard[e.Title] == len(s.nodes) {
					times = append(times, s.Elapsed()-sent[e.Title])
				}
			}
		})
	}
	for i := range broadcasts {
		title := fmt.Sprint("Need ", i)
		sent[title] = s.Elapsed()
		_, err := s.nodes[i%len(s.nodes)].Request(ctx, valence.Request{Title: title})
		s.check(err)
		s.pass(10 * time.Second)
	}
	if s.err == nil && !s.RunUntil(24*time.Hour, func() bool { return len(times) == broadcasts }) {
		s.check(errors.New("a message did not reach every node in a day"))
	}
	slices.Sort(times)
	return times, s.err
}
