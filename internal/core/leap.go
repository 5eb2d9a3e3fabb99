package core

import "time"

const (
	// A clock that moves by more than maxLeap between two looks at it may be wrong.
	// So may one that says the node was stopped for that long.
	maxLeap = 24 * time.Hour
	// leapDoubt is how long the node must run on such a clock to believe it. Until
	// then it deletes nothing on its word.
	leapDoubt = 72 * time.Hour
)

// belief is the latest time that the node takes to have come. It is saved.
type belief struct {
	At int64 `json:"at"`
	// Doubted is how long the node has run since its clock left At, in milliseconds.
	Doubted int64 `json:"doubted,omitzero"`
}

// lead returns how far a time is after the one that the node believes.
func (n *Node) lead(at time.Time) time.Duration { return at.Sub(time.UnixMilli(n.record.Belief.At)) }

// sure reports whether a time has truly come. One that is still ahead of the clock
// has, if the node saw it before the clock leapt back.
func (n *Node) sure(at time.Time) bool {
	if now := n.Rig.Now(); at.After(now) {
		return n.lead(now) < -maxLeap && n.lead(at) <= 0
	}
	return n.lead(at) <= maxLeap
}

// doubtsClock reports whether the clock has leapt ahead, and is not yet believed.
func (n *Node) doubtsClock() bool { return n.lead(n.Rig.Now()) > maxLeap }

// watchClock runs each time that elapsed has passed by the node's timers, which do
// not jump.
func (n *Node) watchClock(elapsed time.Duration) {
	b, now := &n.record.Belief, n.Rig.Now()
	b.Doubted += elapsed.Milliseconds()
	if b.At == 0 || n.lead(now).Abs() <= maxLeap || b.Doubted >= leapDoubt.Milliseconds() {
		*b = belief{At: now.UnixMilli()}
	}
}
