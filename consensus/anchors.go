package consensus

import (
	"cmp"
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

// maxAnchorTime is the end of the year 9999, in Unix milliseconds.
const maxAnchorTime = 253402300799999

// anchorTable holds the latest time anchor of each arbiter.
type anchorTable struct {
	held []heldAnchor
	// next is the first epoch for which this arbiter has published none.
	next uint64
}

type heldAnchor struct {
	*wire.Anchor
	id               wire.ID
	judged, drifting bool
}

func anchoredTime(ms uint64) time.Time {
	if ms == 0 {
		return time.Time{}
	}
	return time.UnixMilli(int64(ms)).UTC()
}

// publishAnchor signs the time on entering an epoch, which all arbiters do at about the same moment.
func (e *Engine) publishAnchor() {
	epoch, ms := e.params.epoch(e.round), e.now.UnixMilli()
	if !e.signing() || epoch < e.anchors.next || ms <= 0 {
		return
	}
	e.anchors.next = epoch + 1
	a := &wire.Anchor{Publisher: e.self, Time: uint64(ms), Epoch: epoch}
	a.Signature = e.sign(e.signedAnchor(a).Message)
	m := wire.Message{Body: a}
	e.broadcast(m, e.domain.Encode(m))
}

func (e *Engine) signedAnchor(a *wire.Anchor) identity.Signed {
	publisher := e.committee.arbiters[a.Publisher]
	return identity.Signed{ID: publisher, Message: e.domain.Anchor(publisher, a), Signature: a.Signature}
}

// usable says why an anchor does not count in an epoch.
func (e *Engine) usable(a *wire.Anchor, epoch uint64) error {
	switch {
	case a.Publisher >= e.committee.size():
		return faults.Wrap(ErrNotMember, "seat %d", a.Publisher)
	case a.Time > maxAnchorTime:
		return faults.Wrap(ErrMalformed, "an anchor after the year 9999")
	case a.Epoch > epoch:
		return faults.Wrap(ErrAhead, "an anchor of epoch %d", a.Epoch)
	case a.Epoch+uint64(e.params.AnchorEpochs) <= epoch:
		return faults.Wrap(ErrStale, "an anchor of epoch %d", a.Epoch)
	}
	return nil
}

func (e *Engine) admitAnchor(a *wire.Anchor) error {
	// A neighbour may be a step ahead, in the next epoch.
	epoch := e.params.epoch(e.round)
	if a.Epoch == epoch+1 {
		epoch++
	}
	if err := e.usable(a, epoch); err != nil {
		return err
	}
	if held := e.anchors.held[a.Publisher]; held.Anchor != nil && held.Epoch >= a.Epoch {
		return ErrDuplicate
	}
	return nil
}

func (e *Engine) acceptAnchor(p *parcel, a *wire.Anchor) {
	held := &e.anchors.held[a.Publisher]
	e.unshare(held.id)
	*held = heldAnchor{Anchor: a, id: p.id, drifting: held.drifting}
	e.share(p)
	e.judgeDrift(a.Epoch)
}

// judgeDrift compares the anchors of one epoch with their median, once a quorum is in.
func (e *Engine) judgeDrift(epoch uint64) {
	var times []uint64
	for _, held := range e.anchors.held {
		if held.Anchor != nil && held.Epoch == epoch {
			times = append(times, held.Time)
		}
	}
	if len(times) < e.committee.quorum() {
		return
	}
	middle := anchoredTime(median(times))
	for i := range e.anchors.held {
		held := &e.anchors.held[i]
		if held.Anchor == nil || held.Epoch != epoch || held.judged {
			continue
		}
		drift := anchoredTime(held.Time).Sub(middle)
		if held.judged, held.drifting = true, drift.Abs() > e.params.MaxDrift; held.drifting {
			e.emit(Drifted{e.committee.arbiters[i], epoch, drift})
		}
	}
}

// median sorts times and returns the middle one, or the earlier of the middle two.
func median(times []uint64) uint64 {
	slices.Sort(times)
	return times[(len(times)-1)/2]
}

func medianOf(anchors []wire.Anchor) uint64 {
	times := make([]uint64, len(anchors))
	for i := range anchors {
		times[i] = anchors[i].Time
	}
	return median(times)
}

// chooseAnchors returns the time for a new header and, if that is later than its
// parent's, the quorum of anchors that shows it. Drifting publishers are taken last.
func (e *Engine) chooseAnchors(parent uint64) (uint64, []wire.Anchor) {
	var steady, drifting []wire.Anchor
	for _, held := range e.anchors.held {
		switch {
		case held.Anchor == nil || e.usable(held.Anchor, e.params.epoch(e.round)) != nil:
		case held.drifting:
			drifting = append(drifting, *held.Anchor)
		default:
			steady = append(steady, *held.Anchor)
		}
	}
	if len(steady)+len(drifting) < e.committee.quorum() {
		return parent, nil
	}
	slices.SortStableFunc(steady, func(a, b wire.Anchor) int { return cmp.Compare(b.Time, a.Time) })
	chosen := append(steady, drifting...)[:e.committee.quorum()]
	if middle := medianOf(chosen); middle > parent {
		slices.SortFunc(chosen, func(a, b wire.Anchor) int { return a.Publisher - b.Publisher })
		return middle, chosen
	}
	return parent, nil
}

// checkTime accepts the parent's time, or a later one that is the median of a quorum's anchors.
func (e *Engine) checkTime(h *wire.Header, parent uint64, anchors []wire.Anchor) error {
	if len(anchors) == 0 && h.Time == parent {
		return nil
	}
	if len(anchors) < e.committee.quorum() {
		return ErrNoQuorum
	}
	if h.Time <= parent || h.Time != medianOf(anchors) {
		return faults.Wrap(ErrMalformed, "not the anchors' median, or not after the parent's")
	}
	var batch []identity.Signed
	for i := range anchors {
		a := &anchors[i]
		if i > 0 && a.Publisher <= anchors[i-1].Publisher {
			return faults.Wrap(ErrMalformed, "anchors out of order")
		}
		if err := e.usable(a, e.params.epoch(h.Round)); err != nil {
			return err
		}
		if held := e.anchors.held[a.Publisher]; held.Anchor == nil || *held.Anchor != *a {
			batch = append(batch, e.signedAnchor(a))
		}
	}
	return firstError(e.scheme.verify(batch))
}
