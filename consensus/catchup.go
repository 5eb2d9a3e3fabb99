package consensus

import (
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

// fetcher paces the requests for certified blocks that the engine lacks.
type fetcher struct {
	at time.Time
	// hint is a neighbour that seems to have them, and claimed the HARD round that it named.
	hint    identity.ID
	claimed uint64
	turn    int
}

func (e *Engine) standing(reply bool) *wire.Status {
	return &wire.Status{Ended: e.ended(), High: e.high.Ref, Hard: e.hard.ref, Reply: reply}
}

// nudge tells a neighbour that seems far ahead where the engine stands, once an interval.
func (e *Engine) nudge(n *neighbour) {
	if !n.nudged {
		n.nudged = true
		e.tell(n, e.standing(true))
	}
}

func (e *Engine) onStatus(n *neighbour, s *wire.Status) error {
	if s.Hard.Round > e.hard.Round {
		e.fetcher.claimed = s.Hard.Round
		e.lack(n.id)
	}
	if !n.shown && (e.contradicts(s.High) || e.contradicts(s.Hard)) {
		n.shown = true
		return e.showCertificates(n, s)
	}
	if !s.Reply && (s.Ended > e.ended() || s.High.Round > e.high.Round) {
		if err := e.answer(n, e.standing(true)); err != nil {
			return err
		}
	}
	if s.Ended < e.ended() || s.High.Round < e.high.Round {
		progress := &wire.Progress{High: e.high}
		if e.closure.Round > e.high.Round {
			progress.Closure = e.closure
		}
		return e.answer(n, progress)
	}
	return nil
}

func (e *Engine) contradicts(ref wire.Ref) bool {
	if ref.Round <= e.origin.Round || slices.Contains(e.recent, ref) {
		return false
	}
	c := e.certificateOf(ref.Round)
	return c != nil && c.Root != ref.Root
}

// showCertificates gives a neighbour on another branch what it needs to name the culprits.
func (e *Engine) showCertificates(n *neighbour, s *wire.Status) error {
	for _, ref := range [2]wire.Ref{s.Hard, s.High} {
		if e.contradicts(ref) {
			if err := e.answer(n, &wire.Progress{High: *e.certificateOf(ref.Round)}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *Engine) onProgress(n *neighbour, p *wire.Progress) error {
	if _, err := e.learn(p.High); err != nil {
		return err
	}
	if e.node(e.high.Ref) == nil {
		e.lack(n.id)
	}
	if p.Closure.Round <= e.ended() {
		return nil
	}
	if p.Closure.High() > e.high.Round {
		return faults.Wrap(ErrMalformed, "a closure without the certificate that it names")
	}
	if err := e.committee.checkClosure(e.scheme, p.Closure); err != nil {
		return err
	}
	e.closeRound(p.Closure, 0)
	return nil
}

// lack schedules a fetch from a neighbour. It waits a moment, as the block is often on its way.
func (e *Engine) lack(hint identity.ID) {
	e.fetcher.hint = hint
	e.lackAny()
}

func (e *Engine) lackAny() {
	if e.fetcher.at.IsZero() {
		e.fetcher.at = e.now.Add(e.announceEvery())
	}
}

func (e *Engine) lacking() bool {
	return e.node(e.high.Ref) == nil || slices.ContainsFunc(e.offers, func(o *offer) bool {
		return o.Round == e.round && o.fault == nil && o.Parent.Round > e.hard.Round && e.node(o.Parent.Ref) == nil
	})
}

// fetchIfDue asks the likeliest neighbour, and another in turn in case that one lies.
func (e *Engine) fetchIfDue() {
	f := &e.fetcher
	if !e.due(f.at) || !e.running() {
		return
	}
	hint, behind := e.gossip.byID[f.hint], f.claimed > e.hard.Round
	f.at, f.hint, f.claimed = time.Time{}, identity.ID{}, 0
	if !behind && !e.lacking() {
		return
	}
	f.at = e.now.Add(e.repairEvery() / 4)
	if hint != nil {
		e.fetch(hint, e.hard.Round)
	}
	if all := e.gossip.neighbours; len(all) > 0 {
		if f.turn = (f.turn + 1) % len(all); all[f.turn] != hint {
			e.fetch(all[f.turn], e.hard.Round)
		}
	}
}

func (e *Engine) fetch(n *neighbour, after uint64) {
	n.fetched = after
	e.tell(n, &wire.Fetch{After: after})
}

// onFetch answers with HARD blocks from the store, then the certified ones above them.
func (e *Engine) onFetch(n *neighbour, f *wire.Fetch) error {
	if n.spent() {
		return ErrLimit
	}
	var chain wire.Chain
	size := 0
	add := func(link wire.Link) bool {
		const headerRoom = 1 << 10
		size += headerRoom + len(link.Block.Payload) + len(link.Shares)*len(identity.Signature{})
		if chain.More = len(chain.Links) == wire.MaxLinks || size > e.committee.MaxFrame(); !chain.More {
			chain.Links = append(chain.Links, link)
		}
		return !chain.More
	}
	after := max(f.After, e.origin.Round)
	for after < e.hard.Round {
		link := e.archived(after + 1)
		if link == nil || !add(*link) {
			break
		}
		after = link.Block.Round
	}
	for _, b := range e.tree {
		if after >= e.hard.Round && b.Round > after && b.certificate != nil && !add(wire.Link{Block: b.Block, Shares: b.certificate.Shares}) {
			break
		}
	}
	if len(chain.Links) == 0 {
		n.served += minAnswer
		return nil
	}
	return e.answer(n, &chain)
}

func (e *Engine) onChain(n *neighbour, chain *wire.Chain) error {
	last := n.fetched
	for _, link := range chain.Links {
		b := link.Block
		if b.Proposer >= e.committee.size() || len(b.Payload) > e.params.MaxPayload || !b.Whole() {
			return faults.Wrap(ErrMalformed, "the block of round %d", b.Round)
		}
		ref := b.Ref()
		if held := e.node(ref); held != nil && held.certificate != nil || slices.Contains(e.recent, ref) {
			last = max(last, b.Round)
			continue
		}
		c, err := e.learn(wire.Certificate{Ref: ref, Shares: link.Shares})
		if err != nil {
			return err
		}
		// The copy lets the rest of the frame go.
		if b.Payload = slices.Clone(b.Payload); e.link(b, c) {
			last = max(last, b.Round)
			e.credit(n.id)
		}
	}
	if chain.More && last > n.fetched && e.running() {
		e.fetch(n, max(last, e.hard.Round))
		e.fetcher.at = e.now.Add(e.repairEvery())
	}
	return nil
}
