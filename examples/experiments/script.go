package main

import (
	"cmp"
	"context"
	"time"

	"github.com/valence-go/valence/sim"
)

// script is a simulated network that remembers its first error, so that a study
// reads as its steps.
type script struct {
	*sim.Network
	ctx   context.Context
	nodes []*sim.Node
	err   error
}

func newScript(ctx context.Context, seed uint64, count int, cfg sim.NodeConfig) (*script, error) {
	net, err := sim.New(sim.Config{Seed: seed})
	if err != nil {
		return nil, err
	}
	nodes, err := net.Grow(count, cfg)
	net.Run(time.Minute)
	return &script{Network: net, ctx: ctx, nodes: nodes}, err
}

func (s *script) check(err error) { s.err = cmp.Or(s.err, err) }

// pass lets time go by, unless the study has failed or been interrupted.
func (s *script) pass(d time.Duration) {
	for end := s.Elapsed() + d; s.err == nil && s.Elapsed() < end; s.check(s.ctx.Err()) {
		s.Run(min(time.Hour, end-s.Elapsed()))
	}
}

// mean samples the average of a figure over some nodes.
func (s *script) mean(period time.Duration, nodes []*sim.Node, figure func(*sim.Node) (float64, error)) *sim.Series {
	return s.Sample(period, func() (sum float64) {
		for _, n := range nodes {
			value, err := figure(n)
			s.check(err)
			sum += value
		}
		return sum / float64(len(nodes))
	})
}

// overTime turns samples into a curve that starts at zero.
func overTime(name string, series *sim.Series, unit time.Duration) curve {
	c, samples := curve{name: name}, series.Points()
	for _, p := range samples {
		c.points = append(c.points, point{float64(p.Elapsed-samples[0].Elapsed) / float64(unit), p.Value})
	}
	return c
}
