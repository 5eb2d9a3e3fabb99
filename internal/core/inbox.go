package core

import (
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/catchup"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/message"
)

const (
	// inboxBytes bounds the gossip that is being checked or stored. Each message
	// is charged arrivalOverhead too, which bounds their number.
	inboxBytes      = 64 << 20
	arrivalOverhead = 1 << 10
	maxBatch        = 512
)

// inbox opens messages off the loop. While one batch is checked the next one
// gathers, so a burst shares the cost of its signatures and a lone message does
// not wait.
type inbox struct {
	queue   []*arrival
	bytes   int
	opening bool
	pacer   *loop.Pacer
}

// hear takes a message from gossip.
func (n *Node) hear(a *arrival) {
	size := len(a.wire) + arrivalOverhead
	switch {
	case !n.Peers.Authenticated(a.peer):
		n.drop(a, refuse(gossip.DropUnauthenticated, nil))
	case n.inbox.bytes+size > inboxBytes:
		n.drop(a, refuse(gossip.DropOverload, nil))
		n.Syncer.Hurry()
	default:
		a.size = size
		n.inbox.bytes += size
		n.inbox.queue = append(n.inbox.queue, a)
		n.openNext()
	}
}

// submit takes a page from sync. The Syncer asks for one at a time, which bounds them.
func (n *Node) submit(peer identity.ID, wires [][]byte, done func(catchup.Haul)) {
	var haul catchup.Haul
	left := len(wires)
	if left == 0 {
		done(haul)
		return
	}
	each := func(a *arrival, err error) {
		count(&haul, a, err == nil)
		if left--; left == 0 {
			n.Rig.Post(func() { done(haul) })
		}
	}
	for _, wire := range wires {
		n.inbox.queue = append(n.inbox.queue, &arrival{route: synced, peer: peer, wire: wire, done: each})
	}
	n.openNext()
}

func count(haul *catchup.Haul, a *arrival, accepted bool) {
	if a.Message != nil && a.Type() == envelope.TypePropose {
		if haul.Proposals = append(haul.Proposals, a.ID()); accepted {
			haul.NewProposals = append(haul.NewProposals, a.ID())
		}
	}
	if accepted {
		if haul.Accepted++; a.Governance != nil || a.Rotation != nil {
			haul.Governance++
		}
	}
}

func (n *Node) openNext() {
	in := &n.inbox
	if in.opening || len(in.queue) == 0 || in.pacer.Holds(len(in.queue)) {
		return
	}
	batch := in.queue[:min(len(in.queue), maxBatch)]
	if in.queue = in.queue[len(batch):]; len(in.queue) == 0 {
		in.queue = nil
	}
	wires := make([][]byte, len(batch))
	for i, a := range batch {
		wires[i], a.wire = a.wire, nil
	}
	var (
		messages []*message.Message
		errs     []error
	)
	in.opening = true
	n.Rig.Go(func() {
		if !n.Rig.Closing() {
			messages, errs = n.Rig.Reader.Open(wires)
		}
	}, func() {
		in.opening = false
		in.pacer.Finished(len(batch))
		n.openNext()
		for i, a := range batch {
			switch batch[i] = nil; {
			case messages == nil:
				n.settle(a, gossip.Ignore, n.Rig.Context.Err())
			case errs[i] != nil:
				n.drop(a, errs[i])
			default:
				a.Message = messages[i]
				n.receive(a)
			}
		}
	})
}
