package peering

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/authors"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/rig"
)

const (
	firstBackoff = 500 * time.Millisecond
	maxBackoff   = 10 * time.Minute
	// A connection that ends sooner than steadyAfter counts as a failed dial.
	steadyAfter = time.Minute

	roamInterval = 10 * time.Minute
	// A node that knows nobody new asks for a peer list about hourly.
	roamsPerList   = 6
	searchInterval = time.Minute
	maxContacts    = 1024
)

var errNoAddress = errors.New("no address is known for the peer")

// contact is a node that was configured, heard of or dialled.
type contact struct {
	addrs      []string
	configured bool
	touched    time.Time // when it was last heard of or connected

	tried    bool
	dialing  bool
	failures int
	retryAt  time.Time
	waiters  []func(error)
}

func (p *Peers) contact(id identity.ID) *contact {
	c := p.contacts[id]
	if c == nil {
		c = &contact{touched: p.rig.Loop.Now()}
		p.contacts[id] = c
	}
	return c
}

// Discovered notes where a node is said to be.
func (p *Peers) Discovered(id identity.ID, addrs []string) {
	if len(addrs) == 0 || p.isSelf(id) || p.contacts[id] == nil && len(p.contacts) >= maxContacts {
		return
	}
	if c := p.contact(id); !c.configured {
		c.addrs = message.BoundAddresses(addrs)
		p.upkeep.Within(0)
	}
}

// Moved notes that a node has appeared, or has announced new addresses.
func (p *Peers) Moved(id identity.ID) {
	if c := p.contacts[id]; c != nil {
		c.failures, c.retryAt = 0, time.Time{}
	}
	if p.outbound() < p.Limits.Outbound {
		p.upkeep.Within(firstBackoff / 10)
	}
}

// Connect treats a peer as configured from now on, and reaches it.
func (p *Peers) Connect(id identity.ID, addr string, done func(error)) {
	c := p.contact(id)
	c.configured = true
	if !slices.Contains(c.addrs, addr) {
		c.addrs = message.BoundAddresses(append([]string{addr}, c.addrs...))
	}
	p.Reach(id, done)
}

// Reach dials a peer unless it is connected, and reports once it has
// authenticated.
func (p *Peers) Reach(id identity.ID, done func(error)) {
	switch {
	case p.Authenticated(id):
		done(nil)
	case p.Blocked(id) || p.isSelf(id):
		done(gossip.ErrNotAdmitted)
	case p.links[id] == nil && len(p.addresses(id)) == 0:
		done(errNoAddress)
	default:
		c := p.contact(id)
		c.waiters = append(c.waiters, done)
		p.dial(id)
	}
}

func (p *Peers) addresses(id identity.ID) []string {
	var addrs []string
	if c := p.contacts[id]; c != nil {
		addrs = c.addrs
	}
	if a := p.Authors.Get(id); a != nil {
		if len(addrs) == 0 {
			return a.Addrs
		}
		for _, addr := range a.Addrs {
			if !slices.Contains(addrs, addr) {
				addrs = append(slices.Clip(addrs), addr)
			}
		}
	}
	return addrs
}

func (p *Peers) dial(id identity.ID) {
	c := p.contact(id)
	if c.dialing || p.links[id] != nil {
		return
	}
	c.dialing, c.tried = true, true
	p.dialing++
	p.Transport.Dial(id, p.addresses(id), func(err error) {
		p.rig.Post(func() {
			c.dialing = false
			p.dialing--
			if p.links[id] != nil {
				return // the handshake settles it
			}
			if err != nil {
				p.rig.Log.Debug("dial failed", "peer", id.String(), "error", err)
			} else {
				err = gossip.ErrNotAdmitted
			}
			p.backOff(c)
			p.settle(c, err)
		})
	})
}

func (p *Peers) backOff(c *contact) {
	wait := p.rig.Jitter(min(firstBackoff<<min(c.failures, 16), maxBackoff))
	c.failures++
	c.retryAt = p.rig.Loop.Now().Add(wait)
	p.upkeep.Within(firstBackoff / 10)
}

func (p *Peers) settle(c *contact, err error) {
	if c == nil {
		return
	}
	waiters := c.waiters
	c.waiters = nil
	for _, done := range waiters {
		done(err)
	}
}

func (p *Peers) reached(l *link) {
	p.settle(p.contacts[l.id], nil)
	if p.outbound() < p.Limits.Outbound {
		p.askForPeers(l.id, nil, maxPeerPages)
	}
}

// parted sets when the peer of a connection that has ended may be dialled again.
func (p *Peers) parted(l *link, err error) {
	if p.contacts[l.id] == nil && !l.authenticated {
		return
	}
	c, now := p.contact(l.id), p.rig.Loop.Now()
	if l.authenticated && now.Sub(l.since) >= steadyAfter {
		c.failures, c.touched = 0, now
	}
	p.backOff(c)
	p.settle(c, err)
}

// outbound counts the connections that this node chose, or is making.
func (p *Peers) outbound() int {
	count := p.dialing
	for _, l := range p.links {
		if !l.Inbound {
			count++
		}
	}
	return count
}

// candidates returns the nodes that could be dialled, in random order. Pruned
// ones are those that have stopped announcing. A node that has peers looks only at
// its contacts and a sample of the rest, so the size of the network costs it nothing.
func (p *Peers) candidates() (active, pruned []identity.ID) {
	now := p.rig.Now()
	free := func(id identity.ID) bool {
		c := p.contacts[id]
		return p.links[id] == nil && (c == nil || !c.dialing) && !p.isSelf(id) && !p.Blocked(id)
	}
	consider := func(id identity.ID, c *contact, a *authors.Author) {
		switch {
		case a != nil && a.Retired || !free(id):
		case c != nil && len(c.addrs) > 0, a != nil && len(a.Addrs) > 0 && a.Active(now):
			active = append(active, id)
		case a != nil && len(a.Addrs) > 0:
			pruned = append(pruned, id)
		}
	}
	others := p.Authors.All()
	if p.Count() > 0 {
		others = p.Authors.Sample()
	}
	for _, a := range others {
		if p.contacts[a.Key] == nil {
			consider(a.Key, nil, a)
		}
	}
	for _, id := range slices.SortedFunc(maps.Keys(p.contacts), identity.ID.Compare) {
		consider(id, p.contacts[id], p.Authors.Get(id))
	}
	rig.Shuffle(p.rig, active)
	rig.Shuffle(p.rig, pruned)
	return active, pruned
}

// due reports whether a node's backoff is over, and if not sets the upkeep for
// when it is.
func (p *Peers) due(id identity.ID) bool {
	c := p.contacts[id]
	if c == nil {
		return true
	}
	wait := c.retryAt.Sub(p.rig.Loop.Now())
	if wait <= 0 || wait > maxBackoff { // the second only if the clock was set back
		return true
	}
	p.upkeep.Within(wait)
	return false
}

// maintain dials until the node has chosen enough peers, from enough groups.
func (p *Peers) maintain() {
	if p.rig.Closing() {
		return
	}
	for _, id := range slices.SortedFunc(maps.Keys(p.Bootstrap), identity.ID.Compare) {
		if !p.contacts[id].tried && !p.isSelf(id) && !p.Blocked(id) {
			p.dial(id)
		}
	}
	p.balance()
	s, need := p.spread(), p.Limits.Outbound-p.outbound()
	narrow := len(s.counts) > 0 && len(s.counts) < minGroups && p.dialing == 0
	if need <= 0 && !narrow {
		return
	}
	active, pruned := p.candidates()
	if p.Count() == 0 {
		active = append(active, pruned...)
		p.search()
	}
	for _, id := range active {
		if need <= 0 && !narrow {
			return
		}
		group := p.likelyGroup(p.addresses(id))
		fresh := group != "" && s.counts[group] == 0
		if (need <= 0 && !fresh) || s.over(group, 1) && !p.configured(id) || !p.due(id) {
			continue
		}
		p.dial(id)
		if need--; group != "" {
			s.counts[group]++
			s.total++
			narrow = narrow && len(s.counts) < minGroups
		}
	}
}

// search falls back on the transport's own discovery.
func (p *Peers) search() {
	now := p.rig.Loop.Now()
	if d, ok := p.Transport.(gossip.Discoverer); ok && !within(p.searched, now, searchInterval) {
		p.searched = now
		d.Discover()
	}
}

// roam connects outside the neighbourhood, so that the network does not fall
// into islands. It also tries a pruned node and a configured one: after a long
// partition, the far side is known only that way.
func (p *Peers) roam() {
	active, pruned := p.candidates()
	s := p.spread()
	for _, choice := range []struct {
		from []identity.ID
		fits func(identity.ID) bool
	}{
		{active, func(id identity.ID) bool { return !s.over(p.likelyGroup(p.addresses(id)), 1) }},
		{active, p.configured},
		{pruned, func(identity.ID) bool { return true }},
	} {
		if i := slices.IndexFunc(choice.from, choice.fits); i >= 0 {
			p.dial(choice.from[i])
		}
	}
	if members := p.members(); len(members) > 0 && len(active) == 0 && p.rig.Rand.IntN(roamsPerList) == 0 {
		p.askForPeers(members[p.rig.Rand.IntN(len(members))].id, nil, maxPeerPages)
	}
	p.shed()
}

// shed drops idle outbound peers at random, beyond twice the number wanted.
func (p *Peers) shed() {
	members := p.members()
	rig.Shuffle(p.rig, members)
	excess := p.outbound() - 2*p.Limits.Outbound
	for _, l := range members {
		if excess > 0 && !l.Inbound && !l.seat.Priority && l.calls+l.serving == 0 && !p.configured(l.id) {
			p.Disconnect(l.id)
			excess--
		}
	}
}
