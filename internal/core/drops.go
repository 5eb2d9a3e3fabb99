package core

import (
	"sync"

	"github.com/valence-go/valence/gossip"
)

// dropped gathers what the Transport has thrown away. Any stranger can cause a drop,
// so however many there are, only one task waits on the loop.
type dropped struct {
	mu     sync.Mutex
	counts map[gossip.Reason]int
}

// add reports whether this is the first drop since take.
func (d *dropped) add(reason gossip.Reason, count int) (first bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if first = d.counts == nil; first {
		d.counts = map[gossip.Reason]int{}
	}
	d.counts[reason] += max(count, 0)
	return first
}

func (d *dropped) take() map[gossip.Reason]int {
	d.mu.Lock()
	defer d.mu.Unlock()
	counts := d.counts
	d.counts = nil
	return counts
}

func (n *Node) countDrops() {
	for reason, count := range n.dropped.take() {
		if n.Rig.CountDrops(reason, count); reason == gossip.DropOverload {
			n.Syncer.Hurry()
		}
	}
}
