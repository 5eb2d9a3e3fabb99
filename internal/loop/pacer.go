package loop

import "time"

const (
	// A batch of fewer than busyBatch items is followed by no pause, so a node
	// that is idle, or has one caller, never waits.
	busyBatch = 3
	// fullBatch items are enough to share the fixed cost of a batch.
	fullBatch = 128
	// pausePerItem is about what an item costs a node in all, so pausing cannot
	// take much from the rate of a few callers.
	pausePerItem = 250 * time.Microsecond
	maxPause     = 16 * time.Millisecond
)

// Pacer spaces out the batches of a busy node, so that more items share each
// fsync or signature check. It saves real processor time, so it goes by real
// time and not by the node's Clock, and in a simulation it never pauses.
type Pacer struct {
	loop   Loop
	resume func()
	pauses int
}

// pauser is a Loop that runs in real time.
type pauser interface {
	pause(d time.Duration, done func())
}

func (t *Threaded) pause(d time.Duration, done func()) { t.Go(func() { time.Sleep(d) }, done) }

// NewPacer returns a Pacer that calls resume at the end of each pause.
func NewPacer(loop Loop, resume func()) *Pacer { return &Pacer{loop: loop, resume: resume} }

// Finished notes that a batch of so many items has ended.
func (p *Pacer) Finished(items int) {
	if real, ok := p.loop.(pauser); ok && items >= busyBatch {
		p.pauses++
		real.pause(min(time.Duration(items)*pausePerItem, maxPause), func() {
			p.pauses--
			p.resume()
		})
	}
}

// Holds reports whether a batch of so many items should wait for more.
func (p *Pacer) Holds(items int) bool { return p.pauses > 0 && items < fullBatch }
