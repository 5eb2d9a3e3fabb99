package core

import (
	"errors"
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/vdf"
)

const (
	// maxLead is how far a node's timestamps may run ahead of its clock in order
	// to keep rising. Beyond it the clock has been set back, and they follow it.
	maxLead = envelope.Tolerance / 2
	// addressDelay lets a new connection yield a relay's address.
	addressDelay = 2 * time.Second
)

// own is the state of what the node itself publishes.
type own struct {
	started time.Time
	// stamp is the latest timestamp that it has signed.
	stamp int64
	// decided is the latest timestamp of its requests, proposals and votes.
	decided int64
	// proposals wait their turn, so that each is judged with those before it.
	proposals    []func()
	addrs        []string // as last announced
	addressCheck *loop.Alarm
}

// Payload gives a payload for the time at which it is signed.
type Payload func(at time.Time) any

// Fixed is a payload that does not depend on the time.
func Fixed(payload any) Payload { return func(time.Time) any { return payload } }

// Publish signs a message, stores it, applies it and only then sends it. If the
// rules refuse it, nothing leaves the node.
func (n *Node) Publish(typ envelope.Type, payload Payload, done func(envelope.ID, error)) {
	if typ != envelope.TypePropose {
		n.sign(typ, payload, done)
		return
	}
	n.own.proposals = append(n.own.proposals, func() {
		n.sign(typ, payload, func(id envelope.ID, err error) {
			if n.own.proposals = slices.Delete(n.own.proposals, 0, 1); len(n.own.proposals) > 0 {
				n.Rig.Post(n.own.proposals[0])
			}
			done(id, err)
		})
	})
	if len(n.own.proposals) == 1 {
		n.own.proposals[0]()
	}
}

// stamp returns a time after that of the node's last message, so that of two
// votes in one millisecond the second stands.
func (n *Node) stamp() time.Time {
	now := n.Rig.Now().UnixMilli()
	if n.own.stamp++; n.own.stamp < now || n.own.stamp > now+maxLead.Milliseconds() {
		n.own.stamp = now
	}
	return time.UnixMilli(n.own.stamp).UTC()
}

func (n *Node) sign(typ envelope.Type, payload Payload, done func(envelope.ID, error)) {
	var (
		key, at, version = n.Rig.Key, n.stamp(), n.Book.Versions().Speaks
		m                *message.Message
		err              error
	)
	n.Rig.Go(func() {
		var env *envelope.Envelope
		if env, err = envelope.Seal(key, typ, at, payload(at)); err == nil {
			m, err = n.Rig.Reader.Read(env.WithVersion(version))
		}
	}, func() {
		switch {
		case n.Rig.Closing():
			done(envelope.ID{}, loop.ErrStopped)
		case err != nil:
			done(envelope.ID{}, err)
		case n.Archive.Has(m.ID()): // the same words at the same time, before the clock went back
			done(m.ID(), nil)
		default:
			n.store(&arrival{
				Message: m, route: authored, author: n.Authors.Ensure(key.ID()),
				receipt: governance.Receipt{At: n.Rig.Now(), Live: true},
				done: func(_ *arrival, err error) {
					if err != nil {
						done(envelope.ID{}, err)
						return
					}
					done(m.ID(), nil)
				},
			})
		}
	})
}

// MayPropose reports why the node would refuse to publish p, whatever its content.
func (n *Node) MayPropose(p func(at time.Time) *governance.Proposal) error {
	n.freshenView()
	now := n.Rig.Now()
	return n.Book.MayPropose(p(now), n.Reputation.Score(n.Self()), now)
}

func (n *Node) proof() vdf.Proof { return n.record.Proof }

func (n *Node) announce(done func(error)) {
	n.own.addrs = message.BoundAddresses(n.cfg.Transport.Addrs())
	announcement := message.Announce{
		Addresses: n.own.addrs, Capabilities: []string{"propose", "vote"}, Version: n.Book.Versions().Speaks,
		Uptime: max(0, int64(n.Rig.Loop.Now().Sub(n.own.started)/time.Second)), Founded: n.record.Founded, Proof: n.proof(),
	}
	if n.cfg.ShardQuota > 0 {
		announcement.Capabilities = append(announcement.Capabilities, message.CapabilityStore)
	}
	if n.Arbiter != nil {
		announcement.Capabilities = append(announcement.Capabilities, message.CapabilityConsensus)
	}
	n.Publish(envelope.TypePeerAnnounce, Fixed(announcement), func(_ envelope.ID, err error) {
		if errors.Is(err, governance.ErrSuperseded) {
			err = nil // the clock is a little behind an announcement that still stands
		}
		done(err)
	})
}

// checkAddresses announces at once if the node can be reached in a new way.
func (n *Node) checkAddresses() {
	if addrs := message.BoundAddresses(n.cfg.Transport.Addrs()); len(addrs) > 0 && !slices.Equal(addrs, n.own.addrs) {
		n.announce(func(error) {})
	}
}

func (n *Node) advertise(a message.Availability) {
	n.Publish(message.TypeShardAvailable, Fixed(a), func(envelope.ID, error) {})
}
