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

// sure reports whether a time that the clock has reached has truly come.
func (n *Node) sure(at time.Time) bool {
	return at.UnixMilli() <= n.record.Belief.At+maxLeap.Milliseconds()
}

func (n *Node) doubtsClock() bool { return !n.sure(n.Rig.Now()) }

// watchClock runs each time that elapsed has passed by the node's timers, which do
// not jump.
func (n *Node) watchClock(elapsed time.Duration) {
	b, now := &n.record.Belief, n.Rig.Now()
	b.Doubted += elapsed.Milliseconds()
	if b.At == 0 || now.Sub(time.UnixMilli(b.At)).Abs() <= maxLeap || b.Doubted >= leapDoubt.Milliseconds() {
		*b = belief{At: now.UnixMilli()}
	}
}
