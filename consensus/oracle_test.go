package consensus_test

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

var (
	errConflict      = errors.New("two HARD rounds conflict")
	errDoubleSigning = errors.New("an honest arbiter signed twice")
	errAccused       = errors.New("an honest arbiter was accused")
	errHalted        = errors.New("an honest engine halted")
	errOrder         = errors.New("rounds were applied out of order")
	errTime          = errors.New("anchored time ran backwards")
	errRestart       = errors.New("an engine did not restart")
	errAfterFailure  = errors.New("an engine went on after a failed write")
	errStalled       = errors.New("HARD rounds did not resume")
)

// oracle watches a whole cluster from outside and keeps the first violation.
type oracle struct {
	domain   *wire.Domain
	arbiters []identity.ID
	faulty   map[int]bool
	// children maps each HARD round to the HARD round after it.
	children map[consensus.Ref]consensus.Ref
	times    map[consensus.Ref]time.Time
	signed   map[ballot]wire.Hash
	last     *byte
	// mayHalt and mayConflict lift the checks that need at most f faults.
	mayHalt, mayConflict bool
	violation            error
}

// ballot is a place for one vote or one commitment.
type ballot struct {
	seat  int
	round uint64
	kind  wire.Kind
}

func newOracle(c *consensus.Committee) oracle {
	return oracle{
		domain: domainOf(c), arbiters: c.Arbiters(), faulty: map[int]bool{}, signed: map[ballot]wire.Hash{},
		children: map[consensus.Ref]consensus.Ref{}, times: map[consensus.Ref]time.Time{},
	}
}

func (o *oracle) violate(kind error, format string, args ...any) {
	if o.violation == nil {
		o.violation = fmt.Errorf("%w: %s", kind, fmt.Sprintf(format, args...))
	}
}

// forget lets a long run's memory go.
func (o *oracle) forget() {
	clear(o.children)
	clear(o.times)
	clear(o.signed)
}

func (o *oracle) applied(m *member, b consensus.Block) {
	if !m.honest() {
		return
	}
	if child, ok := o.children[b.Parent]; ok && child != m.hard && !o.mayConflict {
		o.violate(errConflict, "%s and %s both follow %s", child, m.hard, b.Parent)
	}
	if b.Time.Before(o.times[b.Parent]) {
		o.violate(errTime, "in %s", m.hard)
	}
	o.children[b.Parent], o.times[m.hard] = m.hard, b.Time
}

// sent checks the votes and commitments that leave an honest arbiter.
func (o *oracle) sent(m *member, data []byte) {
	kind := wire.KindOf(data)
	if !m.honest() || kind != wire.KindCommit && kind != wire.KindReveal || &data[0] == o.last {
		return
	}
	o.last = &data[0]
	message := must(o.domain.Decode(data))
	if message.Sender != m.seat {
		return
	}
	var value wire.Hash
	switch body := message.Body.(type) {
	case *wire.Commit:
		value = body.Hash
	case *wire.Reveal:
		value = body.Root
	}
	place := ballot{m.seat, message.Round, kind}
	if before, ok := o.signed[place]; ok && before != value && (kind == wire.KindReveal || !m.cluster.sendFirst) {
		o.violate(errDoubleSigning, "seat %d in round %d", m.seat, message.Round)
	}
	o.signed[place] = value
}

func (o *oracle) heard(m *member, event consensus.Event) {
	switch e := event.(type) {
	case consensus.Equivocated:
		if !o.faulty[slices.Index(o.arbiters, e.Proof.A.Arbiter)] {
			o.violate(errAccused, "%s", e)
		}
	case consensus.Halted:
		if m.honest() && !o.mayHalt {
			o.violate(errHalted, "member %d: %s", m.index, e)
		}
	case consensus.Stopped:
		o.violate(errRestart, "member %d: %s", m.index, e)
	}
}
