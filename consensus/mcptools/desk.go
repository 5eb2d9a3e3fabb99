package mcptools

import (
	"bytes"
	"errors"
	"slices"

	"github.com/valence-go/valence/consensus"
)

// maxQueue bounds the payloads that wait for a round.
const maxQueue = 64

var errRejected = errors.New("the client rejected it")

// desk is the engine's application: the client's payloads, and its verdicts on proposals.
type desk struct {
	queue [][]byte
	// proposals are those of the latest round that had any.
	proposals []*proposal
}

type proposal struct {
	consensus.Proposed
	verdict error
}

func (d *desk) Build(slot consensus.Slot) []byte {
	for _, payload := range d.queue {
		if !slices.ContainsFunc(slot.Pending, func(b consensus.Block) bool { return bytes.Equal(b.Payload, payload) }) {
			return payload
		}
	}
	return nil
}

func (d *desk) Check(slot consensus.Slot, payload []byte) error {
	for _, p := range slices.Backward(d.proposals) {
		if p.Round == slot.Round && bytes.Equal(p.Payload, payload) && !errors.Is(p.verdict, consensus.ErrUndecided) {
			return p.verdict
		}
	}
	return consensus.ErrUndecided
}

func (d *desk) Apply(block consensus.Block) error {
	d.withdraw(block.Payload)
	return nil
}

func (d *desk) withdraw(payload []byte) {
	d.queue = slices.DeleteFunc(d.queue, func(queued []byte) bool { return bytes.Equal(queued, payload) })
}

func (d *desk) note(event consensus.Event) {
	if e, ok := event.(consensus.Proposed); ok {
		d.proposals = slices.DeleteFunc(d.proposals, func(p *proposal) bool { return p.Round < e.Round || p.Ref == e.Ref })
		d.proposals = append(d.proposals, &proposal{e, consensus.ErrUndecided})
	}
}

// open returns the proposals of the current view.
func (d *desk) open(status consensus.Status) (open []*proposal) {
	for _, p := range d.proposals {
		if p.Round == status.Round && p.View == status.View {
			open = append(open, p)
		}
	}
	return open
}
