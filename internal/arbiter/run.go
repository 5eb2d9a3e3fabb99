package arbiter

import (
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/storage"
)

// maxTimer has a far timer set again now and then, in case the clock was changed.
const maxTimer = time.Minute

// Run is the engine of one committee.
type Run struct {
	rig       *rig.Rig
	transport gossip.ConsensusTransport
	engine    *consensus.Engine
	network   consensus.Root
	observe   func(consensus.Event)
	rewrite   func([]consensus.Frame) []consensus.Frame // nil on a real node
	timer     *loop.Alarm
	removed   bool
	// One output is written at a time, so none lands without those before it.
	busy, dirty bool
	// The engine answers from the store, so while reads wait for its writes, new
	// inputs wait for the reads.
	reads, held []func()
}

// Read runs f on the engine once what it has asked for so far is written.
func (r *Run) Read(f func(*consensus.Engine)) {
	if !r.busy {
		f(r.engine)
		return
	}
	r.reads = append(r.reads, func() { f(r.engine) })
}

// drive gives the engine an input. Its output is taken once the inputs that are
// already waiting have been given too.
func (r *Run) drive(input func(now time.Time)) {
	if r.rig.Closing() || r.removed {
		return
	}
	if len(r.reads) > 0 {
		r.held = append(r.held, func() { r.drive(input) })
		return
	}
	input(r.rig.Loop.Now())
	if r.dirty = true; !r.busy {
		r.busy = true
		r.rig.Post(r.takeOutput)
	}
}

func (r *Run) takeOutput() {
	out := r.engine.Output()
	if r.dirty = false; r.removed {
		out = consensus.Output{}
	}
	if !out.Next.IsZero() {
		r.timer.Within(min(out.Next.Sub(r.rig.Loop.Now()), maxTimer))
	}
	if len(out.Changes) == 0 {
		r.carryOut(out, nil)
		return
	}
	changes := make([]storage.Change, len(out.Changes))
	for i, change := range out.Changes {
		changes[i] = storage.Change(change)
	}
	r.rig.Journal.Commit(changes, func(err error) { r.carryOut(out, err) })
}

func (r *Run) carryOut(out consensus.Output, failure error) {
	if failure != nil {
		r.rig.Log.Error("consensus has stopped after a failed write; open the node again", "error", failure)
		r.engine.Output() // it may rest on what was not written
		r.engine.Stop(failure)
		out = consensus.Output{Events: r.engine.Output().Events}
	}
	if r.rewrite != nil {
		out.Frames = r.rewrite(out.Frames)
	}
	for _, frame := range out.Frames {
		r.transport.Send(frame.To, frame.Data)
	}
	for _, event := range out.Events {
		r.report(event)
	}
	if r.busy = r.dirty; r.busy {
		r.rig.Post(r.takeOutput)
		return
	}
	waiting := append(r.reads, r.held...)
	r.reads, r.held = nil, nil
	for _, resume := range waiting {
		resume()
	}
}

func (r *Run) report(event consensus.Event) {
	switch e := event.(type) {
	case consensus.Refused:
		r.rig.Drop(gossip.DropConsensus, e.From, e.Err)
		return
	case consensus.Halted, consensus.Forked, consensus.Equivocated:
		r.rig.Log.Warn("consensus", "event", e.String())
	}
	if r.rig.Emit(event); r.observe != nil {
		r.observe(event)
	}
}
