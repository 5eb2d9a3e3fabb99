package consensus

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/bits-and-blooms/bloom/v3"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

// A Bloom filter with ten bits an entry and seven hashes has 0.8% false hits.
const (
	bloomBits   = 10
	bloomHashes = 7
)

// gossip spreads messages beyond their authors' neighbours, by IHAVE and IWANT.
type gossip struct {
	neighbours []*neighbour
	byID       map[identity.ID]*neighbour
	// Announcements and repairs each go round the neighbours in turn.
	announced, repaired int

	// pool holds the checked messages that still matter, oldest first.
	pool []*pooled
	held map[wire.ID]*pooled
	// version counts the changes that neighbours should hear of.
	version uint64

	// seen holds the ids received or asked for in this round, so that one
	// neighbour is asked and not all. Only a repair gets past a false hit.
	seen *bloom.BloomFilter
	salt [8]byte

	announceAt, repairAt time.Time
	// quiet is the interval between repairs. It grows while nothing changes.
	quiet time.Duration
}

type pooled struct {
	*parcel
	version uint64
}

func (e *Engine) announceEvery() time.Duration { return e.params.CommitPhase / 100 }
func (e *Engine) repairEvery() time.Duration   { return e.params.CommitPhase / 5 }

// bloomEntries allows each arbiter a commitment, a reveal, an anchor and a view change.
func bloomEntries(arbiters int) int { return 4*arbiters + 16 }

func (e *Engine) startGossip() {
	e.inbox.ids = map[wire.ID]bool{}
	e.gossip = gossip{
		byID: map[identity.ID]*neighbour{}, held: map[wire.ID]*pooled{},
		seen: bloom.New(uint(bloomBits*bloomEntries(e.committee.size())), bloomHashes),
	}
	// Engines that list their neighbours in one order must not all start with the same few.
	start := e.derive("turn", wire.Ref{})
	e.gossip.announced = int(binary.BigEndian.Uint16(start[:]))
	e.gossip.repaired = int(binary.BigEndian.Uint16(start[2:]))
}

// remember adds an id to the Bloom filter and reports whether it seemed to be there.
func (g *gossip) remember(id wire.ID) bool {
	var salted [len(g.salt) + len(id)]byte
	copy(salted[copy(salted[:], g.salt[:]):], id[:])
	return g.seen.TestOrAdd(salted[:])
}

// turnGossip starts a round with an empty filter, a new salt, and none of the last round's messages.
func (e *Engine) turnGossip() {
	g := &e.gossip
	salt := e.derive("bloom", wire.Ref{Round: e.round})
	g.seen.ClearAll()
	copy(g.salt[:], salt[:])
	g.pool = slices.DeleteFunc(g.pool, func(p *pooled) bool {
		if e.matters(p.parcel) {
			return false
		}
		delete(g.held, p.id)
		return true
	})
	e.changed()
}

func (e *Engine) matters(p *parcel) bool {
	if a, ok := p.Body.(*wire.Anchor); ok {
		return a.Epoch+uint64(e.params.AnchorEpochs) > e.params.epoch(e.round)
	}
	return p.Round >= e.round || p.Kind() == wire.KindEvidence
}

// share offers a checked message to the neighbours.
func (e *Engine) share(p *parcel) {
	if g := &e.gossip; e.matters(p) && g.held[p.id] == nil {
		e.changed()
		g.held[p.id] = &pooled{p, g.version}
		g.pool = append(g.pool, g.held[p.id])
	}
}

func (e *Engine) unshare(id wire.ID) {
	if g := &e.gossip; g.held[id] != nil {
		g.pool = slices.DeleteFunc(g.pool, func(p *pooled) bool { return p.id == id })
		delete(g.held, id)
	}
}

// changed schedules an announcement, and brings the next repair forward.
func (e *Engine) changed() {
	g := &e.gossip
	g.version++
	if g.announceAt.IsZero() {
		g.announceAt = e.now.Add(e.announceEvery())
	}
	g.quiet = e.repairEvery()
	if soon := e.now.Add(g.quiet); g.repairAt.IsZero() || soon.Before(g.repairAt) {
		g.repairAt = soon
	}
}

func (e *Engine) gossipIfDue() {
	g := &e.gossip
	if e.due(g.repairAt) {
		for range min(e.fanout(), len(g.neighbours)) {
			g.repaired = (g.repaired + 1) % len(g.neighbours)
			e.announce(g.neighbours[g.repaired], true)
		}
		if len(e.watches) == 0 {
			g.quiet = min(2*g.quiet, e.params.CommitPhase)
		}
		g.repairAt = e.now.Add(g.quiet)
	}
	if e.due(g.announceAt) {
		g.announceAt = time.Time{}
		room := e.fanout()
		for range g.neighbours {
			turn := (g.announced + 1) % len(g.neighbours)
			if n := g.neighbours[turn]; n.told < g.version {
				if room--; room < 0 {
					g.announceAt = e.now.Add(e.announceEvery())
					break
				}
				e.announce(n, false)
			}
			g.announced = turn
		}
	}
	e.chaseReveals()
}

// announce tells a neighbour where the engine stands and what is new. A repair lists everything.
func (e *Engine) announce(n *neighbour, repair bool) {
	have := &wire.Have{Rules: e.domain.Rules, Fork: e.fork, State: e.hard.ref, Repair: repair}
	have.IDs = make([]wire.ID, 0, min(len(e.gossip.pool), wire.MaxIDs))
	for _, p := range slices.Backward(e.gossip.pool) {
		if len(have.IDs) == wire.MaxIDs || !repair && p.version <= n.told {
			break
		}
		have.IDs = append(have.IDs, p.id)
	}
	slices.Reverse(have.IDs)
	n.told = e.gossip.version
	e.tell(n, e.standing(false))
	if len(have.IDs) > 0 {
		e.tell(n, have)
	}
}

// checkAnchors refuses a batch whole unless its rule version, fork and state root all match.
func (e *Engine) checkAnchors(have *wire.Have) error {
	var errs []error
	if have.Rules != e.domain.Rules {
		errs = append(errs, ErrRuleVersion)
	}
	if have.Fork != e.fork {
		errs = append(errs, ErrFork)
	}
	if e.node(have.State) == nil && !slices.Contains(e.recent, have.State) {
		errs = append(errs, faults.Wrap(ErrStateRoot, "%s", refOf(have.State)))
	}
	return faults.Join(errs...)
}

func (e *Engine) onHave(n *neighbour, have *wire.Have) error {
	if err := e.checkAnchors(have); err != nil {
		return err
	}
	var want wire.Want
	for _, id := range have.IDs {
		if e.gossip.held[id] == nil && !e.inbox.ids[id] && (!e.gossip.remember(id) || have.Repair) {
			want.IDs = append(want.IDs, id)
		}
	}
	if len(want.IDs) == 0 {
		return nil
	}
	return e.answer(n, &want)
}

func (e *Engine) onWant(n *neighbour, want *wire.Want) error {
	for _, id := range want.IDs {
		if p := e.gossip.held[id]; p != nil {
			if err := e.serve(n, p.data); err != nil {
				return err
			}
		}
	}
	return nil
}
