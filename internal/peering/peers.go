// Package peering keeps a node connected: it dials, authenticates and admits
// peers, keeps them diverse, and carries requests to and from them.
package peering

import (
	"maps"
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/authors"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/vdf"
)

const (
	defaultOutbound = 6
	defaultPeers    = 64
)

// Config is what Peers needs from the node.
type Config struct {
	Transport gossip.Transport
	Authors   *authors.Table
	Prover    *authors.Prover
	Limits    gossip.Limits
	ASN       gossip.ASNResolver
	// Bootstrap holds the addresses of each configured peer.
	Bootstrap map[identity.ID][]string

	// Proof returns the VDF proof of the node's current key.
	Proof func() vdf.Proof
	// Versions returns the protocol versions in force.
	Versions func() governance.Versions
	// Joined is called when a peer has authenticated, and again if it restarts.
	Joined func(identity.ID, gossip.Group)
	// Left is called when an authenticated peer is gone.
	Left func(identity.ID)
}

// Peers is used from the loop.
type Peers struct {
	Config
	rig *rig.Rig

	links         map[identity.ID]*link
	handshakes    int
	contacts      map[identity.ID]*contact
	dialing       int
	services      map[envelope.Type]service
	admission     admission
	blocked       map[identity.ID]bool
	upkeep        *loop.Alarm
	searched      time.Time
	skewed        bool
	groupsSeen    map[gossip.Group]bool
	proofs, pages lane
}

// link is a connection, from before its handshake.
type link struct {
	gossip.Link
	id            identity.ID
	group         gossip.Group
	seat          gossip.Seat
	since         time.Time
	authenticated bool
	challenges    int      // how many it has sent
	early         []func() // requests that came during the handshake
	stopTimer     func()

	version      int // of its last stream message
	serving      int
	paging       int // those of them that are sync requests
	calls        int
	failingSince time.Time
	clockOffset  time.Duration
	clockKnown   bool
}

// New loads what was saved of admission and blocking.
func New(r *rig.Rig, cfg Config) (*Peers, error) {
	if cfg.Limits.Peers == 0 {
		cfg.Limits.Peers = max(defaultPeers, 2*cfg.Limits.Outbound)
	}
	if cfg.Limits.Outbound == 0 {
		cfg.Limits.Outbound = min(defaultOutbound, (cfg.Limits.Peers+1)/2)
	}
	p := &Peers{
		Config: cfg, rig: r,
		links:      map[identity.ID]*link{},
		contacts:   map[identity.ID]*contact{},
		services:   map[envelope.Type]service{},
		groupsSeen: map[gossip.Group]bool{},
		proofs:     lane{free: proofsAtOnce},
		pages:      lane{free: pagesAtOnce},
	}
	p.upkeep = loop.NewAlarm(r.Loop, p.maintain)
	for id, addrs := range cfg.Bootstrap {
		p.contacts[id] = &contact{addrs: addrs, configured: true}
	}
	Serve(p, gossip.ProtocolSync, envelope.TypePeerListRequest, p.listPeers)
	if err := p.loadBlocked(); err != nil {
		return nil, err
	}
	return p, p.loadAdmission()
}

// Start begins to dial.
func (p *Peers) Start() {
	p.rig.Every(roamInterval, p.roam)
	p.upkeep.Within(0)
}

// Tick does the upkeep that is due every few minutes.
func (p *Peers) Tick() {
	p.rewind()
	p.prune()
	p.checkClock()
	p.maintain()
}

// Connected handles a new connection.
func (p *Peers) Connected(id identity.ID, via gossip.Link) {
	p.Disconnected(id)
	l := &link{Link: via, id: id, group: gossip.GroupOf(via.Remote, p.ASN), since: p.rig.Loop.Now(), version: -1}
	if reason := p.screen(l); reason != "" {
		p.refuse(l, reason, nil)
		return
	}
	p.links[id] = l
	p.handshakes++
	l.stopTimer = p.rig.After(handshakeTimeout, func() { p.refuse(l, gossip.DropHandshake, errHandshakeTimeout) })
	p.challenge(l)
}

// Disconnected handles the loss of a connection.
func (p *Peers) Disconnected(id identity.ID) {
	l := p.links[id]
	if l == nil {
		return
	}
	delete(p.links, id)
	p.proofs.forget(l)
	p.pages.forget(l)
	if l.authenticated {
		p.rig.Log.Info("peer left", "peer", id.String())
		p.rig.Emit(gossip.PeerLeft{Peer: id})
		p.Left(id)
	} else {
		p.endHandshake(l)
	}
	p.parted(l, gossip.ErrNotAdmitted)
}

// Reset forgets every connection, once the transport has closed.
func (p *Peers) Reset() {
	for _, l := range p.sortedLinks() {
		p.Disconnected(l.id)
	}
	for _, c := range p.contacts {
		c.failures, c.retryAt = 0, time.Time{}
	}
}

// Disconnect ends the connection to a peer.
func (p *Peers) Disconnect(id identity.ID) {
	p.Disconnected(id)
	p.Transport.Disconnect(id)
}

func (p *Peers) live(l *link) bool { return p.links[l.id] == l }

// Authenticated reports whether the peer is connected and has authenticated.
func (p *Peers) Authenticated(id identity.ID) bool {
	l := p.links[id]
	return l != nil && l.authenticated
}

// Count returns the number of authenticated peers.
func (p *Peers) Count() int { return len(p.links) - p.handshakes }

// IDs returns the authenticated peers, sorted.
func (p *Peers) IDs() []identity.ID {
	ids := make([]identity.ID, 0, p.Count())
	for _, l := range p.members() {
		ids = append(ids, l.id)
	}
	return ids
}

func (p *Peers) sortedLinks() []*link {
	links := slices.AppendSeq(make([]*link, 0, len(p.links)), maps.Values(p.links))
	slices.SortFunc(links, func(a, b *link) int { return a.id.Compare(b.id) })
	return links
}

func (p *Peers) members() []*link {
	return slices.DeleteFunc(p.sortedLinks(), func(l *link) bool { return !l.authenticated })
}

// Table returns the nodes that are connected or active, sorted by ID.
func (p *Peers) Table() []gossip.Peer {
	var table []gossip.Peer
	now := p.rig.Now()
	for _, a := range p.Authors.All() {
		if !p.listed(a, now) {
			continue
		}
		connected := p.Authenticated(a.Key)
		peer := gossip.Peer{ID: a.Key, Addrs: slices.Clone(a.Addrs), Keeper: a.Keeper, Announced: a.Announced, Connected: connected}
		if connected {
			l := p.links[a.Key]
			peer.Link, peer.Group, peer.Seat = l.Link, l.group, l.seat
		}
		table = append(table, peer)
	}
	slices.SortFunc(table, func(a, b gossip.Peer) int { return a.ID.Compare(b.ID) })
	return table
}

func (p *Peers) listed(a *authors.Author, now time.Time) bool {
	return p.Authenticated(a.Key) || a.Active(now) && !p.isSelf(a.Key) && !p.Blocked(a.Key)
}

func (p *Peers) isSelf(id identity.ID) bool {
	return p.Authors.Lineage.First(id) == p.Authors.Lineage.First(p.rig.Key.ID())
}

// retired reports whether a rotated key's grace hour is over.
func (p *Peers) retired(id identity.ID) bool {
	end, rotated := p.Authors.Lineage.GraceEnd(id)
	return rotated && p.rig.Now().After(end)
}

// rewind brings back the times that were noted before the clock was set back, which
// would otherwise never grow old.
func (p *Peers) rewind() {
	now := p.rig.Loop.Now()
	clamp := func(t *time.Time) {
		if t.After(now) {
			*t = now
		}
	}
	for _, l := range p.links {
		clamp(&l.since)
		clamp(&l.failingSince)
	}
	for _, c := range p.contacts {
		clamp(&c.touched)
	}
}

// prune drops peers that have neither announced nor answered for 30 minutes.
// They stay known, and can come back.
func (p *Peers) prune() {
	lapsed, old := p.rig.Now().Add(-authors.ActiveFor), p.rig.Loop.Now().Add(-authors.ActiveFor)
	var gone []identity.ID
	for _, l := range p.links {
		a := p.Authors.Get(l.id)
		silent := (a == nil || a.Announced.Before(lapsed)) && l.since.Before(old)
		deaf := !l.failingSince.IsZero() && l.failingSince.Before(old)
		if l.authenticated && (silent || deaf || a != nil && a.Retired && p.retired(l.id)) {
			gone = append(gone, l.id)
		}
	}
	slices.SortFunc(gone, identity.ID.Compare)
	for _, id := range gone {
		p.Disconnect(id)
	}
	maps.DeleteFunc(p.contacts, func(id identity.ID, c *contact) bool {
		return c.touched.Before(old) && !c.configured && !c.dialing && p.links[id] == nil
	})
}
