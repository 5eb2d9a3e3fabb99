package consensus

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

// offerRounds is how many rounds a proposal waits for a late certificate or parent.
const offerRounds = 2

// offer is a signed proposal. Who may lead depends on its parent, which may come later.
type offer struct {
	*parcel
	*wire.Proposal
	ref wire.Ref
	// fault is what is wrong with it whoever sent it.
	fault error
	// rightful is set once it is known to come from the leader of its view.
	rightful, undecided, done bool
}

// leader picks a seat from a chain's seed. Successive views visit every seat.
func (c *Committee) leader(seed wire.Hash, round uint64, view int) int {
	sum := sha256.Sum256(binary.BigEndian.AppendUint64(seed[:], round))
	return (int(binary.BigEndian.Uint64(sum[:])%uint64(c.size())) + view) % c.size()
}

// leader is who leads a view of this round, by the highest certified block held.
func (e *Engine) leader(view int) int { return e.committee.leader(e.tip().seed, e.round, view) }

func (e *Engine) propose() bool {
	e.proposeAt = time.Time{}
	parent := e.node(e.high.Ref)
	if !e.signing() || e.proposed > e.view || parent == nil || e.leader(e.view) != e.self {
		return false
	}
	proposal := &wire.Proposal{View: e.view, Parent: e.high}
	if parent.Round+1 != e.round {
		if e.closure.Round+1 != e.round {
			return false
		}
		proposal.Closure = e.closure
		if e.broken.anyParent {
			parent, proposal.Parent = e.hard, *e.hard.certificate
		}
	}
	if e.led {
		e.proposeAt = e.now
		return false
	}
	// An empty round waits, unless it replaces a leader or a payload needs it to become HARD.
	wait := e.entered.Add(e.params.Round)
	hurry := e.due(wait) || e.view > 0 || proposal.Closure.Round > 0 || e.carriesPayload(parent)
	if e.asked && !hurry {
		e.proposeAt = wait
		return false
	}
	b := &proposal.Block
	b.Header = wire.Header{Round: e.round, Parent: parent.ref, Proposer: e.self}
	b.Time, proposal.Anchors = e.chooseAnchors(parent.Time)
	if b.Payload = e.build(parent, &b.Header); len(b.Payload) == 0 && !hurry {
		e.asked, e.proposeAt = true, wait
		return false
	}
	if e.opensEpoch(&b.Header) {
		b.Forks = append(b.Forks, e.forks...)
	}
	var err error
	if b.Proof, err = e.scheme.prove(e.key.Key, e.domain.Alpha(parent.ref.Root, e.round)); err != nil {
		e.Stop(err)
		return false
	}
	b.PayloadRoot = sha256.Sum256(b.Payload)
	e.proposed, e.led = e.view+1, true
	e.publish(e.round, proposal)
	return true
}

func (e *Engine) build(parent *node, h *wire.Header) []byte {
	if e.app == nil {
		return nil
	}
	payload := e.app.Build(e.slot(parent, h))
	if len(payload) > e.params.MaxPayload {
		e.emit(PayloadDropped{h.Round, len(payload), e.params.MaxPayload})
		return nil
	}
	return append([]byte(nil), payload...)
}

func (e *Engine) slot(parent *node, h *wire.Header) Slot {
	slot := Slot{Round: h.Round, Time: anchoredTime(h.Time)}
	for _, b := range e.path(parent) {
		if b.Round > e.applied {
			slot.Pending = append(slot.Pending, e.block(&b.Block, *b.certificate))
		}
	}
	return slot
}

func (e *Engine) carriesPayload(b *node) bool {
	for ; b != e.hard; b = b.parent {
		if len(b.Payload) > 0 {
			return true
		}
	}
	return false
}

func (e *Engine) admitProposal(p *parcel, proposal *wire.Proposal) error {
	if proposal.Block.Round != p.Round || proposal.Block.Proposer != p.Sender || proposal.View >= e.committee.size() {
		return faults.Wrap(ErrMalformed, "the header does not match its envelope")
	}
	if p.Round+offerRounds < e.round {
		return ErrDuplicate
	}
	held := 0
	for _, o := range e.offers {
		if o.id == p.id {
			return ErrDuplicate
		}
		if o.Round == p.Round && o.Sender == p.Sender {
			held++
		}
	}
	if held >= perSeat {
		return ErrLimit
	}
	return nil
}

func (e *Engine) acceptProposal(p *parcel, proposal *wire.Proposal) error {
	o := &offer{parcel: p, Proposal: proposal, ref: proposal.Block.Ref()}
	o.fault = e.justify(o)
	if o.Round == e.round || o.Round < e.round && o.fault == nil {
		e.offers = append(e.offers, o)
	}
	return o.fault
}

// justify applies the safety rule, and learns from the certificates that come with a proposal.
func (e *Engine) justify(o *offer) error {
	if _, err := e.learn(o.Parent); err != nil {
		return err
	}
	if e.node(o.Parent.Ref) == nil {
		e.lack(o.from)
	}
	if len(o.Block.Payload) > e.params.MaxPayload || !o.Block.Whole() {
		return faults.Wrap(ErrProposal, "the payload is too long or not the header's")
	}
	if o.Parent.Round+1 == o.Round {
		return nil
	}
	if o.Closure.Round+1 != o.Round {
		return faults.Wrap(ErrProposal, "round %d is neither its parent nor closed", o.Round-1)
	}
	if err := e.committee.checkClosure(e.scheme, o.Closure); err != nil {
		return err
	}
	if o.Parent.Round < o.Closure.High() && !e.broken.anyParent {
		return faults.Wrap(ErrProposal, "its parent is round %d, below certified round %d", o.Parent.Round, o.Closure.High())
	}
	e.closeRound(o.Closure, 0)
	return nil
}

// considerOffers takes one step with the proposals of the current view.
func (e *Engine) considerOffers() bool {
	for _, o := range e.offers {
		current := o.Round == e.round && o.View == e.view
		if e.broken.voteAfterClosing && o.Round == e.closed && o.fault == nil {
			current = true
		}
		if current && !o.done && !o.undecided && e.consider(o) {
			return true
		}
	}
	return false
}

func (e *Engine) consider(o *offer) bool {
	if o.fault != nil {
		if o.done = true; o.Sender == e.leader(o.View) {
			e.complain(ReasonMalformed, false)
		}
		return true
	}
	parent := e.node(o.Parent.Ref)
	if parent == nil || parent.certificate == nil {
		return false
	}
	o.done = true
	if e.committee.leader(parent.seed, o.Round, o.View) != o.Sender {
		e.refuse(o.from, faults.Wrap(ErrNotLeader, "round %d, view %d", o.Round, o.View))
		return true
	}
	if !o.rightful {
		o.rightful = true
		e.share(o.parcel)
		e.emit(Proposed{refOf(o.ref), o.View, e.committee.arbiters[o.Sender], o.Block.Payload})
	}
	for _, other := range e.offers {
		if other.rightful && other.Round == e.round && o.Round == e.round && other.View == o.View && other.Sender == o.Sender && other.ref != o.ref {
			other.done = true
			e.complain(ReasonEquivocation, false)
			return true
		}
	}
	if !e.signing() || e.voted >= o.Round || e.closed >= o.Round && !e.broken.voteAfterClosing {
		return true
	}
	switch output, err := e.checkOffer(o, parent); {
	case errors.Is(err, ErrUndecided):
		o.done, o.undecided = false, true
	case err != nil:
		e.refuse(o.from, err)
		e.complain(ReasonMalformed, false)
	default:
		e.vote(e.attach(o.Block, o.ref, parent, output))
	}
	return true
}

// checkOffer checks what a voter vouches for, and returns the leader's ECVRF output.
func (e *Engine) checkOffer(o *offer, parent *node) (wire.Hash, error) {
	h := &o.Block.Header
	output, err := e.outputOf(h)
	if err != nil {
		return output, faults.Wrap(ErrProposal, "the leader's proof: %v", err)
	}
	if len(h.Forks) > 0 && !e.opensEpoch(h) {
		return output, faults.Wrap(ErrProposal, "only the first round of an epoch embeds forks")
	}
	if err := e.checkTime(h, parent.Time, o.Anchors); err != nil {
		return output, faults.Wrap(ErrProposal, "its time: %v", err)
	}
	if e.app != nil && len(o.Block.Payload) > 0 {
		if err := e.app.Check(e.slot(parent, h), o.Block.Payload); err != nil {
			return output, fmt.Errorf("%w: %w", ErrProposal, err)
		}
	}
	return output, nil
}

func (e *Engine) outputOf(h *wire.Header) (wire.Hash, error) {
	return e.scheme.output(e.committee.arbiters[h.Proposer], e.domain.Alpha(h.Parent.Root, h.Round), h.Proof)
}

// linkOffers adds one proposal that was certified without this engine's vote to the chain.
func (e *Engine) linkOffers() bool {
	for _, o := range e.offers {
		r := e.rounds[o.Round]
		if o.fault == nil && r != nil && r.quorum && r.certificate.Ref == o.ref && e.node(o.ref) == nil && e.link(o.Block, *r.certificate) {
			return true
		}
	}
	return false
}
