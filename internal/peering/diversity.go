package peering

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/valence-go/valence/gossip"
)

const (
	minGroups = 4
	// settleTime is how long a peer is safe from making way for another, enough
	// for a newcomer to get a peer list.
	settleTime = 30 * time.Second
)

// spread is how the authenticated peers fall into groups.
type spread struct {
	counts map[gossip.Group]int
	total  int
}

func (p *Peers) spread() spread {
	s := spread{counts: map[gossip.Group]int{}}
	for _, l := range p.links {
		if l.authenticated && l.group != "" {
			s.counts[l.group]++
			s.total++
		}
	}
	return s
}

// over reports whether a group would hold more than its quarter with extra more
// peers. The quarter is rounded up, or no table could grow past four.
func (s spread) over(group gossip.Group, extra int) bool {
	return group != "" && len(s.counts) >= minGroups && s.counts[group]+extra > (s.total+extra+minGroups-1)/minGroups
}

// makeRoom reports whether l may join, and drops another peer if it must.
func (p *Peers) makeRoom(l *link) bool {
	s, configured := p.spread(), p.configured(l.id)
	if !configured && s.over(l.group, 1) {
		return false
	}
	if p.Count() < p.Limits.Peers {
		return true
	}
	wanted := configured || l.seat.Priority || !l.Inbound || l.group != "" && s.counts[l.group] == 0
	now := p.rig.Loop.Now()
	victim := p.pickVictim(s, func(other *link) bool {
		return !other.seat.Priority && (l.seat.Priority || other.Inbound && (wanted || now.Sub(other.since) >= settleTime))
	})
	if victim != nil {
		p.Disconnect(victim.id)
	}
	return victim != nil || configured
}

// pickVictim returns the newest peer of the largest group, among those allowed,
// and a validator only if there is no other.
// Sparing the oldest keeps a rush of strangers from replacing the table.
func (p *Peers) pickVictim(s spread, allowed func(*link) bool) *link {
	var victim *link
	for _, l := range p.members() {
		if !allowed(l) || p.configured(l.id) {
			continue
		}
		if victim == nil || s.goesFirst(l, victim) {
			victim = l
		}
	}
	return victim
}

func (s spread) goesFirst(l, other *link) bool {
	switch {
	case l.seat.Priority != other.seat.Priority:
		return other.seat.Priority
	case s.counts[l.group] != s.counts[other.group]:
		return s.counts[l.group] > s.counts[other.group]
	}
	return l.since.After(other.since)
}

// balance drops peers until no group is over its share.
func (p *Peers) balance() {
	for {
		s := p.spread()
		victim := p.pickVictim(s, func(l *link) bool { return s.over(l.group, 0) })
		if victim == nil {
			return
		}
		p.rig.Drop(gossip.DropAdmission, victim.id, nil)
		p.Disconnect(victim.id)
	}
}

// likelyGroup guesses a group from announced multiaddrs, to choose whom to dial.
// Only the connection itself is believed.
func (p *Peers) likelyGroup(addrs []string) gossip.Group {
	for _, addr := range addrs {
		parts := strings.SplitN(addr, "/", 4)
		if len(parts) < 3 || !slices.Contains([]string{"ip4", "ip6"}, parts[1]) {
			continue
		}
		if ip, err := netip.ParseAddr(parts[2]); err == nil {
			if group := gossip.GroupOf(ip, p.ASN); group != "" {
				return group
			}
		}
	}
	return ""
}
