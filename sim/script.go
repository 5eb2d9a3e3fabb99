package sim

import (
	"slices"
	"time"
)

// cue has Run call f as soon as the nodes are idle. A script's function may call
// a node's methods, which run the network, so it never runs inside one of them.
func (net *Network) cue(f func()) { net.cues = append(net.cues, f) }

// Run lets virtual time pass. It may run a little over, if one of the script's
// functions is in a blocking call at the end.
func (net *Network) Run(d time.Duration) {
	end := net.clock.later(d)
	for {
		if len(net.cues) > 0 && !net.clock.busy() {
			next := net.cues[0]
			net.cues = net.cues[1:]
			next()
		} else if !net.clock.step(end) {
			break
		}
	}
	net.clock.now = max(net.clock.now, end)
}

// RunUntil runs until done reports true, for no longer than limit, and returns
// whether it did. It asks after 10 ms, and then after each further twentieth of
// the time so far.
func (net *Network) RunUntil(limit time.Duration, done func() bool) bool {
	start, end := net.clock.now, net.clock.later(limit)
	for !done() {
		if net.clock.now >= end {
			return false
		}
		net.Run(min(max(10*time.Millisecond, (net.clock.now-start)/20), end-net.clock.now))
	}
	return true
}

// After has Run call f once d has passed.
func (net *Network) After(d time.Duration, f func()) { net.clock.after(d, nil, func() { net.cue(f) }) }

// Every has Run call f after each period, of a millisecond at least, until stop
// is called.
func (net *Network) Every(period time.Duration, f func()) (stop func()) {
	period, stopped := max(period, time.Millisecond), false
	due := net.clock.now
	var again func()
	again = func() {
		for due += period; due <= net.clock.now; { // f has overrun its turn
			due += period
		}
		net.After(due-net.clock.now, func() {
			if !stopped {
				f()
				again()
			}
		})
	}
	again()
	return func() { stopped = true }
}

// Point is one sample of a figure.
type Point struct {
	// Elapsed is the virtual time since the start.
	Elapsed time.Duration
	Value   float64
}

// Series is a figure over time.
type Series struct{ points []Point }

// Points returns the samples so far.
func (s *Series) Points() []Point { return slices.Clone(s.points) }

// Sample measures a figure now, and then after each period.
func (net *Network) Sample(period time.Duration, measure func() float64) *Series {
	s := &Series{}
	take := func() { s.points = append(s.points, Point{net.Elapsed(), measure()}) }
	take()
	net.Every(period, take)
	return s
}
