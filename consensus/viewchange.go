package consensus

import (
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

// Reason is why arbiters left a view. It is zero for a round that was learned of only as closed.
type Reason int

// The reasons for a view change.
const (
	ReasonTimeout Reason = iota + 1
	ReasonEquivocation
	ReasonMalformed
)

// String returns the protocol's name for the reason.
func (r Reason) String() string {
	switch r {
	case ReasonTimeout:
		return "timeout"
	case ReasonEquivocation:
		return "equivocation_observed"
	case ReasonMalformed:
		return "malformed_proposal"
	}
	return "unknown"
}

// maxGrowth is the number of failed views after which timeouts stop growing, at eight times their base.
const maxGrowth = 14

// wish is an arbiter's latest VIEW_CHANGE.
type wish struct {
	*parcel
	*wire.ViewChange
}

// rank orders the wishes of one round. Closing asks to leave every view.
func rank(v *wire.ViewChange) int {
	if v.Closing {
		return wire.MaxArbiters
	}
	return v.View
}

// grown adds half of a timeout for each view and round that has failed since the highest certificate.
func (e *Engine) grown(base time.Duration) time.Duration {
	failures := min(e.round-e.high.Round-1+uint64(e.view), maxGrowth)
	return base + base/2*time.Duration(failures)
}

func (e *Engine) startView() {
	e.entered, e.asked = e.now, false
	if e.self != nobody && e.voted < e.round && e.closed < e.round {
		e.giveUpAt = e.now.Add(e.grown(e.params.Timeout))
	}
}

// complain asks to leave the current view. It closes the round if told to, if this
// arbiter has voted in it, or if every arbiter has had its turn to lead.
func (e *Engine) complain(reason Reason, closing bool) {
	e.giveUpAt = time.Time{}
	closing = closing || e.voted == e.round || e.view == e.committee.size()-1
	if !e.signing() || e.closed == e.round || !closing && e.left > e.view {
		return
	}
	if e.left, e.reason = e.view+1, reason; closing {
		e.closed = e.round
	}
	e.publishWish()
}

func (e *Engine) publishWish() {
	v := &wire.ViewChange{View: e.left - 1, Leader: e.leader(e.left - 1), Reason: int(e.reason), High: e.high, Closing: e.closed == e.round}
	if v.Closing {
		v.Promise = e.sign(e.domain.Promise(e.round, e.high.Round))
	}
	e.publish(e.round, v)
}

func (e *Engine) admitWish(p *parcel, v *wire.ViewChange) error {
	last := e.committee.size() - 1
	if v.High.Round >= p.Round || v.Leader > last || v.View > last || v.View == last && !v.Closing {
		return faults.Wrap(ErrMalformed, "no such view change")
	}
	held := e.wishes[p.Sender]
	if p.Round < e.round && v.High.Round <= e.high.Round ||
		held != nil && (held.Round > p.Round || held.Round == p.Round && rank(held.ViewChange) >= rank(v)) {
		return ErrDuplicate
	}
	return nil
}

func (e *Engine) acceptWish(p *parcel, v *wire.ViewChange) error {
	// A wish counts only with its certificate, so a leader can always meet the closure that it forms.
	if _, err := e.learn(v.High); err != nil {
		return err
	}
	if held := e.wishes[p.Sender]; held != nil {
		e.unshare(held.id)
	}
	e.wishes[p.Sender] = &wish{p, v}
	e.share(p)
	return nil
}

// countWishes takes one step on the VIEW_CHANGE messages of this round:
// it joins f+1 of them, and obeys a quorum.
func (e *Engine) countWishes() bool {
	var wishes []*wish
	for _, w := range e.wishes {
		if w != nil && w.Round == e.round && rank(w.ViewChange) >= e.view {
			wishes = append(wishes, w)
		}
	}
	f, q := e.committee.tolerance(), e.committee.quorum()
	if len(wishes) <= f {
		return false
	}
	slices.SortStableFunc(wishes, func(a, b *wish) int { return rank(b.ViewChange) - rank(a.ViewChange) })
	if w := wishes[f]; e.signing() && e.closed < e.round && (w.Closing || w.View >= e.left) {
		if !w.Closing {
			e.view = w.View
		}
		e.complain(commonReason(wishes[:f+1]), w.Closing)
		return true
	}
	if len(wishes) < q {
		return false
	}
	last, wishes := wishes[q-1], wishes[:q]
	slices.SortFunc(wishes, func(a, b *wish) int { return a.Sender - b.Sender })
	if last.Closing {
		e.closeRound(closureOf(wishes), commonReason(wishes))
		return true
	}
	event := ViewChangeAccepted{
		Round: e.round, View: last.View + 1, Reason: commonReason(wishes),
		From: e.committee.arbiters[e.leader(last.View)], To: e.committee.arbiters[e.leader(last.View+1)],
	}
	for _, w := range wishes {
		event.Signers = append(event.Signers, e.committee.arbiters[w.Sender])
	}
	e.emit(event)
	e.view, e.dirty.safety = event.View, true
	e.startView()
	return true
}

func closureOf(wishes []*wish) wire.Closure {
	c := wire.Closure{Round: wishes[0].Round}
	for _, w := range wishes {
		c.Shares = append(c.Shares, wire.Share{Signer: w.Sender, Signature: w.Promise})
		c.Highs = append(c.Highs, w.High.Round)
	}
	return c
}

func commonReason(wishes []*wish) Reason {
	var counts [wire.MaxReason + 1]int
	for _, w := range wishes {
		counts[w.Reason]++
	}
	return Reason(slices.Index(counts[:], slices.Max(counts[:])))
}

// closeRound ends a round without a decision, on a closure that has been checked.
func (e *Engine) closeRound(c wire.Closure, reason Reason) {
	if c.Round <= e.ended() || !e.running() {
		return
	}
	e.closure, e.dirty.safety = c, true
	e.changed()
	e.emit(RoundClosed{c.Round, reason, e.committee.signers(c.Shares)})
	e.enter(c.Round + 1)
}

// ended is the last round that a certificate or a closure shows to be over.
func (e *Engine) ended() uint64 { return max(e.high.Round, e.closure.Round) }

// ViewChangeAccepted is the audit event of a quorum moving a round to its next leader.
type ViewChangeAccepted struct {
	Round uint64
	// View is the new view, led by To.
	View     int
	From, To identity.ID
	// Reason is the one that most signers gave.
	Reason  Reason
	Signers []identity.ID
}

// RoundClosed is the audit event of a quorum ending a round with no decision.
// A certificate for the round may still come to light.
type RoundClosed struct {
	Round   uint64
	Reason  Reason
	Signers []identity.ID
}
