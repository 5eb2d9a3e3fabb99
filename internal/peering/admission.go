package peering

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/journal"
)

const (
	admissionKey = "peers/admission"
	blockedKey   = "peers/blocked"

	// maxHandshakesPerSource keeps one address from filling the handshake slots.
	maxHandshakesPerSource = 8
)

// admission is the rolling record of what strangers have cost. It is saved, so a
// restart does not renew the budgets.
type admission struct {
	Accepted []time.Time `json:"accepted"`
	Checks   []spent     `json:"checks"`
}

type spent struct {
	At     time.Time    `json:"at"`
	Source netip.Prefix `json:"source"`
}

func (p *Peers) loadAdmission() error {
	return journal.LoadJSON(p.rig.Store, admissionKey, &p.admission)
}

// source is the span of addresses that one party is taken to control.
func source(addr netip.Addr) netip.Prefix {
	prefix, _ := addr.Unmap().Prefix(min(addr.Unmap().BitLen(), 48))
	return prefix
}

// screen makes the checks that need only the connection.
func (p *Peers) screen(l *link) gossip.Reason {
	switch {
	case p.Blocked(l.id):
		return gossip.DropBlocked
	case p.retired(l.id):
		return gossip.DropRetiredKey
	case l.Inbound && p.crowded(l):
		return gossip.DropOverload
	case p.stranger(l) && (!p.hasPlace() || !p.hasCheck(l)):
		return gossip.DropAdmission
	}
	return ""
}

func (p *Peers) crowded(l *link) bool {
	same := 0
	for _, other := range p.links {
		if !other.authenticated && l.group != "" && source(other.Remote) == source(l.Remote) {
			same++
		}
	}
	return same >= maxHandshakesPerSource || p.handshakes >= maxHandshakes && !p.configured(l.id)
}

func (p *Peers) stranger(l *link) bool { return p.Authors.Get(l.id) == nil && !p.configured(l.id) }

// configured reports whether the host named this identity, under any of its keys.
func (p *Peers) configured(id identity.ID) bool {
	return slices.ContainsFunc(p.Authors.Lineage.Keys(id), func(key identity.ID) bool {
		c := p.contacts[key]
		return c != nil && c.configured
	})
}

// within reports whether t is in the window before now. A time ahead of the
// clock is out, so a clock that was wrong blocks nobody once it is right.
func within(t, now time.Time, window time.Duration) bool { return !t.After(now) && now.Sub(t) < window }

func (p *Peers) hasPlace() bool {
	now := p.rig.Loop.Now()
	p.admission.Accepted = slices.DeleteFunc(p.admission.Accepted, func(t time.Time) bool { return !within(t, now, time.Hour) })
	return under(len(p.admission.Accepted), p.Limits.NewPeersPerHour)
}

func (p *Peers) hasCheck(l *link) bool {
	now := p.rig.Loop.Now()
	p.admission.Checks = slices.DeleteFunc(p.admission.Checks, func(s spent) bool { return !within(s.At, now, 24*time.Hour) })
	own := 0
	for _, s := range p.admission.Checks {
		if s.Source == source(l.Remote) {
			own++
		}
	}
	return under(len(p.admission.Checks), p.Limits.ChecksPerDay) && under(own, p.Limits.ChecksPerAddress)
}

func under(used, limit int) bool { return limit == 0 || used < limit }

// spendCheck reports whether l's proof may be checked, and counts it.
func (p *Peers) spendCheck(l *link) bool {
	if !p.stranger(l) || p.Limits.ChecksPerDay+p.Limits.ChecksPerAddress == 0 {
		return true
	}
	if !p.hasPlace() || !p.hasCheck(l) {
		return false
	}
	p.admission.Checks = append(p.admission.Checks, spent{p.rig.Loop.Now(), source(l.Remote)})
	p.rig.Journal.SaveJSON(admissionKey, p.admission)
	return true
}

// spendPlace reports whether l may be accepted, and counts it.
func (p *Peers) spendPlace(l *link) bool {
	if !p.stranger(l) || p.Limits.NewPeersPerHour == 0 {
		return true
	}
	if !p.hasPlace() {
		return false
	}
	p.admission.Accepted = append(p.admission.Accepted, p.rig.Loop.Now())
	p.rig.Journal.SaveJSON(admissionKey, p.admission)
	return true
}

func (p *Peers) loadBlocked() error {
	var ids []identity.ID
	err := journal.LoadJSON(p.rig.Store, blockedKey, &ids)
	p.blocked = map[identity.ID]bool{}
	for _, id := range ids {
		p.blocked[id] = true
	}
	return err
}

// Blocked reports whether the host has blocked any key of this identity.
func (p *Peers) Blocked(id identity.ID) bool {
	return len(p.blocked) > 0 && slices.ContainsFunc(p.Authors.Lineage.Keys(id), func(key identity.ID) bool { return p.blocked[key] })
}

// BlockList returns the keys that the host has blocked, sorted.
func (p *Peers) BlockList() []identity.ID {
	return slices.SortedFunc(maps.Keys(p.blocked), identity.ID.Compare)
}

// SetBlocked blocks or unblocks an identity, and reports when that is durable.
func (p *Peers) SetBlocked(id identity.ID, blocked bool, done func(error)) {
	for _, key := range p.Authors.Lineage.Keys(id) {
		delete(p.blocked, key)
		if blocked {
			p.Disconnect(key)
		}
	}
	if blocked {
		p.blocked[id] = true
	}
	p.rig.Journal.SaveJSON(blockedKey, p.BlockList())
	p.rig.Journal.Flush(done)
	p.upkeep.Within(0)
}
