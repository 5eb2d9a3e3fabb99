package consensus

import (
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

const (
	// lookahead is how many rounds ahead a message may be and still be kept.
	lookahead = 16
	// maxClockStep bounds what one message adds to the Lamport clock, so that a liar cannot exhaust it.
	maxClockStep = 1 << 16
)

// parcel is a signed message with its frame.
type parcel struct {
	wire.Message
	from identity.ID
	data []byte
	id   wire.ID
}

// inbox holds messages whose signatures wait to be checked in one batch:
// when they could complete a quorum, when it is full, or at checkAt.
type inbox struct {
	parcels []*parcel
	ids     map[wire.ID]bool
	checkAt time.Time
}

// Receive takes a frame from a connected neighbour. The engine keeps the slice.
// A frame that is dropped gives a [Refused] event, now or when its signature is checked.
func (e *Engine) Receive(now time.Time, from identity.ID, frame []byte) {
	if !e.begin(now) {
		return
	}
	if err := e.receive(from, frame); err != nil {
		e.refuse(from, err)
	}
}

func (e *Engine) receive(from identity.ID, frame []byte) error {
	n := e.gossip.byID[from]
	if n == nil {
		return ErrNeighbour
	}
	if e.renew(n); n.forgeries >= maxForgeries {
		return ErrLimit
	}
	if len(frame) > e.committee.MaxFrame() {
		return faults.Wrap(ErrMalformed, "%d bytes, at most %d", len(frame), e.committee.MaxFrame())
	}
	m, err := e.domain.Decode(frame)
	if err != nil {
		return err
	}
	switch body := m.Body.(type) {
	case *wire.Have:
		return e.onHave(n, body)
	case *wire.Want:
		return e.onWant(n, body)
	case *wire.Ask:
		return e.onAsk(n, body)
	case *wire.Fetch:
		return e.onFetch(n, body)
	case *wire.Status:
		return e.metered(n, func() error { return e.onStatus(n, body) })
	case *wire.Progress:
		defer e.settle()
		return e.metered(n, func() error { return e.onProgress(n, body) })
	case *wire.Chain:
		defer e.settle()
		return e.metered(n, func() error { return e.onChain(n, body) })
	}
	return e.enqueue(n, &parcel{Message: m, from: from, data: frame, id: wire.IDOf(frame)})
}

func (e *Engine) enqueue(n *neighbour, p *parcel) error {
	if e.inbox.ids[p.id] || e.gossip.held[p.id] != nil {
		return ErrDuplicate
	}
	if p.Kind().Enveloped() && p.Round > e.round+lookahead {
		e.nudge(n)
		return faults.Wrap(ErrAhead, "round %d, now in %d", p.Round, e.round)
	}
	e.gossip.remember(p.id)
	if err := e.admit(p); err != nil {
		return err
	}
	if e.inbox.parcels = append(e.inbox.parcels, p); len(e.inbox.parcels) == 1 {
		e.inbox.checkAt = e.now.Add(e.announceEvery())
	}
	e.inbox.ids[p.id] = true
	if e.urgent(p) || len(e.inbox.parcels) >= 4*e.committee.size() {
		e.checkInbox()
		e.settle()
	}
	return nil
}

// admit says why a message is not worth a signature check. It is asked again before the message counts.
func (e *Engine) admit(p *parcel) error {
	if a, ok := p.Body.(*wire.Anchor); ok {
		return e.admitAnchor(a)
	}
	if p.Sender >= e.committee.size() {
		return faults.Wrap(ErrNotMember, "seat %d", p.Sender)
	}
	if evidence, ok := p.Body.(*wire.Evidence); ok {
		return e.admitEvidence(p.Round, evidence)
	}
	if !e.retained(p.Round) || e.halt != 0 {
		return faults.Wrap(ErrStale, "round %d, now in %d", p.Round, e.round)
	}
	switch body := p.Body.(type) {
	case *wire.Proposal:
		return e.admitProposal(p, body)
	case *wire.Commit:
		return e.admitCommit(p, body)
	case *wire.Reveal:
		return e.admitReveal(p, body)
	case *wire.ViewChange:
		return e.admitWish(p, body)
	}
	return ErrMalformed
}

// urgent reports whether the message may let the engine act now.
func (e *Engine) urgent(p *parcel) bool {
	q := e.committee.quorum()
	switch p.Kind() {
	case wire.KindCommit:
		r := e.record(p.Round)
		r.uncheckedCommits++
		return r.committed < q && r.committed+r.uncheckedCommits >= q || r.revealed+r.uncheckedReveals >= q
	case wire.KindReveal:
		r := e.record(p.Round)
		r.uncheckedReveals++
		return r.revealed+r.uncheckedReveals >= q
	}
	return p.Kind() != wire.KindAnchor
}

func (e *Engine) checkInbox() {
	parcels := e.inbox.parcels
	e.inbox.parcels, e.inbox.checkAt = nil, time.Time{}
	clear(e.inbox.ids)
	parcels = slices.DeleteFunc(parcels, func(p *parcel) bool {
		if r := e.rounds[p.Round]; r != nil {
			r.uncheckedCommits, r.uncheckedReveals = 0, 0
		}
		err := e.admit(p)
		if err != nil {
			e.refuse(p.from, err)
		}
		return err != nil
	})
	batch, ends := make([]identity.Signed, 0, 2*len(parcels)), make([]int, len(parcels))
	for i, p := range parcels {
		batch = e.appendSignatures(batch, p)
		ends[i] = len(batch)
	}
	errs, start := e.scheme.verify(batch), 0
	for i, p := range parcels {
		err := firstError(errs[start:ends[i]])
		start = ends[i]
		if err == nil {
			err = e.admit(p)
		}
		if err == nil {
			e.credit(p.from)
			err = e.accept(p)
		}
		if err != nil {
			e.refuse(p.from, err)
		}
	}
}

func (e *Engine) appendSignatures(batch []identity.Signed, p *parcel) []identity.Signed {
	if a, ok := p.Body.(*wire.Anchor); ok {
		return append(batch, e.signedAnchor(a))
	}
	sender := e.committee.arbiters[p.Sender]
	switch body := p.Body.(type) {
	case *wire.Reveal:
		batch = append(batch, identity.Signed{ID: sender, Message: e.domain.Vote(wire.Ref{Round: p.Round, Root: body.Root}), Signature: body.Vote})
	case *wire.ViewChange:
		if body.Closing {
			batch = append(batch, identity.Signed{ID: sender, Message: e.domain.Promise(p.Round, body.High.Round), Signature: body.Promise})
		}
	}
	return append(batch, identity.Signed{ID: sender, Message: e.domain.Envelope(p.data), Signature: p.Signature})
}

// accept applies an admitted message whose signatures are good.
func (e *Engine) accept(p *parcel) (err error) {
	e.clock = max(e.clock, min(p.Clock, e.clock+maxClockStep))
	switch body := p.Body.(type) {
	case *wire.Anchor:
		e.acceptAnchor(p, body)
		return nil
	case *wire.Evidence:
		return e.acceptEvidence(p, body)
	case *wire.Proposal:
		err = e.acceptProposal(p, body)
	case *wire.Commit:
		e.acceptCommit(p, body)
	case *wire.Reveal:
		e.acceptReveal(p, body)
	case *wire.ViewChange:
		err = e.acceptWish(p, body)
	}
	e.follow(p.Sender, p.Round)
	return err
}

// follow moves to the latest round that f+1 arbiters have reached, since one of them is honest.
func (e *Engine) follow(sender int, round uint64) {
	if round <= e.reached[sender] {
		return
	}
	if e.reached[sender] = round; round > e.round {
		sorted := slices.Clone(e.reached)
		slices.Sort(sorted)
		e.enter(sorted[len(sorted)-1-e.committee.tolerance()])
	}
}
