package sim

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/message"
)

// ErrPatience means that a node's method waited longer than Config.Patience.
var ErrPatience = errors.New("sim: nothing came within Config.Patience of virtual time")

// driver is one life of a node, from its start to its stop or crash. As the
// node's Clock, it takes over the node's loop.
type driver struct {
	node      *Node
	net       *Network
	stopped   bool
	adversary Adversary // nil unless it is a faulty arbiter
}

func (d *driver) Now() time.Time { return d.net.cfg.Start.Add(d.net.clock.now + d.node.skew) }

func (d *driver) AfterFunc(wait time.Duration, f func()) func() bool {
	t := d.net.clock.after(wait, d, f)
	return func() (pending bool) {
		pending, t.run = t.run != nil, nil
		return pending
	}
}

func (d *driver) After(wait time.Duration, f func()) func() {
	t := d.net.clock.after(wait, d, f)
	return func() { t.run = nil }
}

func (d *driver) Post(f func()) { d.net.clock.post(d, f) }

func (d *driver) Go(work, done func()) {
	half := d.net.faults.WorkTime / 2
	if half == 0 {
		d.Post(work)
		d.Post(done)
		return
	}
	d.net.clock.after(d.net.upTo(half), d, func() {
		work()
		d.net.clock.after(d.net.upTo(half), d, done)
	})
}

// Wait runs the whole network until the signal comes.
func (d *driver) Wait(ctx context.Context, signal <-chan struct{}) error {
	limit := d.net.clock.later(d.net.cfg.Patience)
	for {
		select {
		case <-signal:
			return nil
		default:
		}
		switch {
		case d.stopped:
			return loop.ErrStopped
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case !d.net.clock.step(limit):
			return ErrPatience
		}
	}
}

func (d *driver) Stop()                  { d.stopped = true }
func (d *driver) Seed() [32]byte         { return d.net.seed() }
func (d *driver) Reader() message.Reader { return d.net.reader }

func (d *driver) Observe(event fmt.Stringer) {
	d.net.record(d.node, event)
	for _, watch := range d.node.watchers {
		d.net.cue(func() { watch(event) })
	}
}
