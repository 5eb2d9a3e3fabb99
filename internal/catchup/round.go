package catchup

import (
	"errors"
	"io"
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/internal/rangeset"
)

const (
	// A peer that pages for ever gets this much of a round. An honest one with
	// more to give loses nothing: the next round starts from what is missing.
	maxRoundTime      = 10 * time.Minute
	maxIdleRequests   = 2000
	maxPendingTasks   = 1 << 14
	requestAttempts   = 3
	idsPerRequest     = 500
	maxRoundProposals = 1 << 17
)

var (
	errStalled  = errors.New("the peer's cursor does not advance")
	errLongPage = errors.New("the page has more messages than can be asked for")
	errEndless  = errors.New("the round has used up its time, or lost its peer")
)

// round is one sync with one peer.
type round struct {
	*Syncer
	partner *partner
	begun   time.Time
	done    func(Haul, error)

	// work holds what is left for each retained type. The types go in order, so
	// a message comes after those needed to judge it.
	work [len(message.Retained)]work
	idle int // requests since the last that brought anything
	haul Haul

	ours, theirs governance.Root
	theirLeaves  *int
}

type work struct {
	compare []Range // ours, to be compared
	page    []Range // of which we have nothing
	fetch   []envelope.ID
}

func (s *Syncer) begin(p *partner, done func(Haul, error)) {
	r := &round{Syncer: s, partner: p, begun: s.rig.Loop.Now(), done: done}
	ranges := make([]Range, len(message.Retained))
	for i, typ := range message.Retained {
		ranges[i] = summarize(s.Archive.Served(typ), typ, rangeset.Key{}, rangeset.Key{})
	}
	r.ask(Request{Ranges: ranges, Limit: 1}, func(response *Response) {
		r.ours, _ = s.Book.Checkpoint()
		if r.theirs, r.theirLeaves = r.ours, response.Leaves; response.Checkpoint != nil {
			r.theirs = *response.Checkpoint
		}
		if response.Ranges == nil {
			r.syncPlainly()
			return
		}
		r.plan(response.Ranges)
		r.step()
	})
}

// ask sends a request, a few times if need be, and ends the round if that fails.
func (r *round) ask(request Request, next func(*Response)) {
	if r.idle++; r.idle > maxIdleRequests || r.over(r.partner, r.begun) {
		r.done(r.haul, errEndless)
		return
	}
	r.call(r.partner.id, request, requestAttempts, func(response *Response, err error) {
		if err != nil {
			r.done(r.haul, err)
			return
		}
		next(response)
	})
}

// over reports whether work with a peer must end: its time is used up, or the
// connection that it began on is gone.
func (s *Syncer) over(p *partner, begun time.Time) bool {
	return s.partners[p.id] != p || s.rig.Loop.Now().Sub(begun).Abs() > maxRoundTime
}

func (s *Syncer) call(peer identity.ID, request Request, attempts int, done func(*Response, error)) {
	query := peering.Query{Protocol: gossip.ProtocolSync, Type: envelope.TypeSyncRequest, Payload: request}
	peering.Call(s.Peers, peer, query, envelope.TypeSyncResponse, func(response *Response, _ io.ReadCloser, err error) {
		if err != nil && attempts > 1 && s.Peers.Authenticated(peer) {
			s.call(peer, request, attempts-1, done)
			return
		}
		// Each message costs a place in the node's inbox, however short it is.
		if err == nil && len(response.Messages) > maxPage {
			s.rig.Drop(gossip.DropTooLarge, peer, errLongPage)
			response, err = nil, errLongPage
		}
		done(response, err)
	})
}

// plan turns the peer's ranges into work.
func (r *round) plan(theirs []Range) {
	for _, their := range theirs {
		kind := slices.Index(message.Retained[:], their.Type)
		if kind < 0 {
			continue
		}
		w := &r.work[kind]
		if len(w.compare)+len(w.page)+len(w.fetch) >= maxPendingTasks {
			continue // a later round finds it again
		}
		switch ours := summarize(r.Archive.Served(their.Type), their.Type, their.After, their.Through); {
		case their.Count == 0 || ours.Digest == their.Digest:
		case their.IDs != nil:
			w.fetch = append(w.fetch, their.IDs[:min(len(their.IDs), maxListed)]...)
		case ours.Count == 0:
			w.page = append(w.page, ours)
		default:
			w.compare = append(w.compare, ours)
		}
	}
}

func (r *round) step() {
	for i := range r.work {
		w := &r.work[i]
		w.fetch = slices.DeleteFunc(w.fetch, r.Known)
		switch {
		case len(w.fetch) >= idsPerRequest, len(w.fetch) > 0 && len(w.compare) == 0:
			r.fetch(takeLast(&w.fetch, idsPerRequest), r.step)
		case len(w.page) > 0:
			gap := takeLast(&w.page, 1)[0]
			r.page(Request{Types: []envelope.Type{gap.Type}, Through: new(upper(gap.Through))}, gap.After, func(rangeset.Key) {}, r.step)
		case len(w.compare) > 0:
			r.ask(Request{Ranges: takeLast(&w.compare, maxRanges), Limit: 1}, func(response *Response) {
				r.plan(response.Ranges)
				r.step()
			})
		default:
			continue
		}
		return
	}
	r.finish()
}

// takeLast works depth first, which keeps the backlog short.
func takeLast[T any](from *[]T, most int) []T {
	rest := max(len(*from)-most, 0)
	taken := slices.Clone((*from)[rest:])
	*from = (*from)[:rest]
	return taken
}

// fetch asks for messages by id, over as many pages as they fill.
func (r *round) fetch(ids []envelope.ID, next func()) {
	r.ask(Request{IDs: ids, Limit: len(ids)}, func(response *Response) {
		r.take(response, func() {
			last := slices.IndexFunc(ids, func(id envelope.ID) bool { return id.String() == response.NextID })
			if response.HasMore && last >= 0 && last+1 < len(ids) {
				r.fetch(ids[last+1:], next)
				return
			}
			next()
		})
	})
}

// page follows a cursor to its end, and reports each place that it has passed.
func (r *round) page(request Request, after rangeset.Key, passed func(rangeset.Key), next func()) {
	request.SinceTimestamp, request.SinceID, request.Limit = after.Timestamp, cursorID(after), maxPage
	r.ask(request, func(response *Response) {
		r.take(response, func() {
			if !response.HasMore {
				next()
				return
			}
			reached, err := cursor(response.NextTimestamp, response.NextID)
			if err != nil || reached.Compare(after) <= 0 {
				r.rig.Drop(gossip.DropPayload, r.partner.id, errStalled)
				r.done(r.haul, errStalled)
				return
			}
			passed(reached)
			r.page(request, reached, passed, next)
		})
	})
}

func (r *round) take(response *Response, next func()) {
	r.submit(r.partner, r.begun, response, func(haul Haul) {
		if haul.Accepted > 0 {
			if r.idle = 0; r.haul.Accepted == 0 {
				r.fruitful++
			}
		}
		r.haul.add(haul)
		next()
	})
}

func (h *Haul) add(other Haul) {
	h.Accepted += other.Accepted
	h.Governance += other.Governance
	if len(h.Proposals) < maxRoundProposals {
		h.Proposals = append(h.Proposals, other.Proposals...)
		h.NewProposals = append(h.NewProposals, other.NewProposals...)
	}
}

// submit hands a page to the node, and then the messages that did not fit it.
func (s *Syncer) submit(p *partner, begun time.Time, response *Response, done func(Haul)) {
	wires := make([][]byte, len(response.Messages))
	for i, raw := range response.Messages {
		wires[i] = raw
	}
	s.Submit(p.id, wires, func(haul Haul) {
		s.fetchWhole(p, begun, response.Unfit[:min(len(response.Unfit), maxPage)], haul, done)
	})
}

func (s *Syncer) fetchWhole(p *partner, begun time.Time, ids []envelope.ID, haul Haul, done func(Haul)) {
	for len(ids) > 0 && s.Known(ids[0]) {
		ids = ids[1:]
	}
	if len(ids) == 0 || s.over(p, begun) {
		done(haul)
		return
	}
	query := peering.Query{Protocol: gossip.ProtocolSync, Type: envelope.TypeSyncRequest, Payload: Request{Whole: &ids[0], Limit: 1}}
	s.Peers.Exchange(p.id, query, func(reply gossip.Reply, err error) {
		if err != nil {
			done(haul) // a later round tries again
			return
		}
		s.Submit(p.id, [][]byte{reply.Frame}, func(one Haul) {
			haul.add(one)
			s.fetchWhole(p, begun, ids[1:], haul, done)
		})
	})
}

func (r *round) finish() {
	if pair := [2]governance.Root{r.ours, r.theirs}; r.ours != r.theirs && pair != r.reported {
		r.reported = pair
		r.reportDivergence()
	}
	r.done(r.haul, nil)
}

// reportDivergence sizes the difference: what this node has just gained, and
// what it holds beyond the peer's count.
func (r *round) reportDivergence() {
	_, ours := r.Book.Checkpoint()
	theirs := r.leavesAmong(r.haul.Proposals) // a full pass by cursor shows them all
	if r.theirLeaves != nil {
		theirs = min(max(*r.theirLeaves, 0), maxRoundProposals<<8)
	}
	total := max(ours, theirs)
	different := min(r.leavesAmong(r.haul.NewProposals)+total-min(ours, theirs), total)
	event := governance.Diverged{Peer: r.partner.id, Different: different, Total: total}
	r.rig.Log.Info("proposal sets differ", "peer", r.partner.id.String(), "severity", event.Severity())
	r.rig.Emit(event)
}

func (r *round) leavesAmong(ids []envelope.ID) int {
	count := 0
	for _, id := range ids {
		if state, ok := r.Book.Proposal(id); ok && state.InCheckpoint {
			count++
		}
	}
	return count
}
