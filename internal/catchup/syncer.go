// Package catchup pulls from peers the messages that a node lacks, and serves
// theirs.
//
// Gossip loses messages, and a cursor alone misses old ones after a partition.
// So a round of sync compares digests of ranges, narrows down those that differ
// and fetches only what is missing.
package catchup

import (
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/internal/authors"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/internal/rig"
)

const (
	// The pause between rounds starts short, since gossip is lost while a mesh
	// forms, and doubles for as long as rounds find nothing.
	minPause = 500 * time.Millisecond
	maxPause = 10 * time.Minute

	// Rounds run one at a time so as not to fetch things twice, but a slow one
	// holds up the next for only so long.
	patience  = 3 * time.Second
	maxRounds = 3
	// Beyond maxRounds another starts soon if none has brought anything, and seldom
	// if one has. So peers that stall, or page for ever, cannot stop sync.
	idlePatience, busyPatience = 250 * time.Millisecond, time.Minute
	// Rounds that are wasted one after another never come to maxRounds, so a peer
	// that has been queued for this long counts as the same sign.
	longWait = (maxRounds - 1) * patience

	maxPeerBackoff = 10 * time.Minute
)

// Config is what a Syncer needs from the node.
type Config struct {
	Peers   *peering.Peers
	Archive *archive.Archive
	Authors *authors.Table
	Book    *governance.Book
	// Known reports whether a message is held or on its way in.
	Known func(envelope.ID) bool
	// Submit takes messages in, and reports once each is stored or dropped.
	Submit func(peer identity.ID, wires [][]byte, done func(Haul))
	// CaughtUp is called when a round has run to its end.
	CaughtUp func()
}

// Haul is what came of some submitted messages.
type Haul struct {
	// Accepted counts the new messages, and Governance those among them that
	// are not routine announcements or assessments.
	Accepted, Governance int
	// Proposals holds the id of every proposal among the messages, and
	// NewProposals of those that were accepted.
	Proposals, NewProposals []envelope.ID
}

// Syncer is used from the loop.
type Syncer struct {
	Config
	rig *rig.Rig

	partners  map[identity.ID]*partner
	queue     []*partner
	rounds    int
	fruitful  int // those of them that have brought something
	lastBegun time.Time
	pause     time.Duration
	periodic  *loop.Alarm
	starter   *loop.Alarm
	reported  [2]governance.Root
}

// partner is what a Syncer knows of a connected peer.
type partner struct {
	id      identity.ID
	queued  bool
	running bool
	waiters []func(error)
	// queuedAt is when it last joined the queue.
	queuedAt time.Time

	failures int
	retryAt  time.Time
	synced   time.Time

	plain plainSync
	wants wants
}

// New returns a Syncer that serves from now on.
func New(r *rig.Rig, cfg Config) *Syncer {
	s := &Syncer{Config: cfg, rig: r, partners: map[identity.ID]*partner{}, pause: minPause}
	s.periodic = loop.NewAlarm(r.Loop, s.syncNext)
	s.starter = loop.NewAlarm(r.Loop, s.start)
	peering.Serve(cfg.Peers, gossip.ProtocolSync, envelope.TypeSyncRequest, s.serve)
	return s
}

// Joined syncs with a peer that has just authenticated.
func (s *Syncer) Joined(id identity.ID) {
	if s.partners[id] == nil {
		s.partners[id] = &partner{id: id}
	}
	s.enqueue(s.partners[id])
	s.Hurry()
}

// Left forgets a peer.
func (s *Syncer) Left(id identity.ID) {
	p := s.partners[id]
	if delete(s.partners, id); p == nil || !p.queued {
		return
	}
	s.queue = slices.DeleteFunc(s.queue, func(other *partner) bool { return other == p })
	for _, done := range p.waiters {
		done(errEndless)
	}
}

// Hurry brings the next round forward, after a sign that gossip was lost.
func (s *Syncer) Hurry() {
	s.pause = minPause
	s.periodic.Within(s.pause)
}

// SyncAll runs a round with every peer, and reports when all have ended. It fails
// only if none ran to its end.
func (s *Syncer) SyncAll(done func(error)) {
	ids := s.Peers.IDs()
	if len(ids) == 0 {
		done(gossip.ErrNoPeers)
		return
	}
	left, succeeded := len(ids), false
	for _, id := range ids {
		p := s.partners[id]
		p.waiters = append(p.waiters, func(err error) {
			succeeded = succeeded || err == nil
			if left--; left > 0 {
				return
			}
			if succeeded {
				err = nil
			}
			done(err)
		})
		s.enqueue(p)
	}
}

// syncNext picks the peer that has waited longest, so that all get their turn.
func (s *Syncer) syncNext() {
	now := s.rig.Loop.Now()
	var next *partner
	for _, id := range s.Peers.IDs() {
		p := s.partners[id]
		if p.synced.After(now) { // the clock was set back
			p.synced = time.Time{}
		}
		wait := p.retryAt.Sub(now)
		if !p.running && !p.queued && (wait <= 0 || wait > maxPeerBackoff) && (next == nil || p.synced.Before(next.synced)) {
			next = p
		}
	}
	if next != nil {
		s.enqueue(next)
	}
	s.pause = min(2*s.pause, maxPause)
	s.periodic.Within(s.rig.Jitter(s.pause))
}

func (s *Syncer) enqueue(p *partner) {
	if !p.queued {
		p.queued, p.queuedAt = true, s.rig.Loop.Now()
		s.queue = append(s.queue, p)
	}
	s.start()
}

// nextInQueue returns the place of the next partner, or -1. When rounds are held up,
// the peers that this node chose go first, since strangers cannot crowd them out.
func (s *Syncer) nextInQueue() int {
	if s.rounds >= maxRounds {
		if i := slices.IndexFunc(s.queue, func(p *partner) bool { return !p.running && s.Peers.Chosen(p.id) }); i >= 0 {
			return i
		}
	}
	return slices.IndexFunc(s.queue, func(p *partner) bool { return !p.running })
}

// gap is how long after the start of one round the next may start, with a peer
// that has waited so long.
func (s *Syncer) gap(waited time.Duration) time.Duration {
	switch {
	case s.rounds == 0:
		return 0
	case s.fruitful == 0 && (s.rounds >= maxRounds || waited >= longWait):
		return idlePatience
	case s.rounds < maxRounds:
		return patience
	}
	return busyPatience
}

func (s *Syncer) start() {
	i := s.nextInQueue()
	if i < 0 {
		return
	}
	p, now := s.queue[i], s.rig.Loop.Now()
	if wait := s.gap(now.Sub(p.queuedAt).Abs()) - now.Sub(s.lastBegun).Abs(); wait > 0 {
		s.starter.Within(wait)
		return
	}
	s.queue = slices.Delete(s.queue, i, i+1)
	waiters := p.waiters
	p.queued, p.running, p.waiters, p.synced = false, true, nil, now
	s.rounds++
	s.lastBegun = now
	s.begin(p, func(haul Haul, err error) {
		if s.rounds--; haul.Accepted > 0 {
			s.fruitful--
		}
		p.running = false
		s.ended(p, haul, err)
		for _, done := range waiters {
			done(err)
		}
		s.start()
	})
	s.start()
}

func (s *Syncer) ended(p *partner, haul Haul, err error) {
	if haul.Governance > 0 {
		s.rig.Emit(gossip.Synced{Peer: p.id, Messages: haul.Accepted})
		s.Hurry()
	}
	if err == nil {
		p.failures = 0
		s.CaughtUp()
		return
	}
	s.rig.Log.Debug("sync failed", "peer", p.id.String(), "error", err)
	backoff := min(minPause<<min(p.failures, 16), maxPeerBackoff)
	p.failures++
	p.retryAt = s.rig.Loop.Now().Add(backoff)
	s.periodic.Within(backoff)
}
