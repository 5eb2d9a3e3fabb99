package core

import (
	"maps"
	"slices"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

const (
	seenEntries = 100_000
	// unknownPerHour is how many messages of types outside the protocol are
	// relayed for one sender.
	unknownPerHour = 10
	// A node broadcasts so many messages of others anew at once, and then so many a second.
	repeatBurst, repeatsPerSecond = 128, 4
)

// seen holds the ids that the archive and the pools do not.
type seen struct {
	writing map[envelope.ID]struct{}
	// recent holds valid messages that are not retained.
	recent *simplelru.LRU[envelope.ID, struct{}]
	// passed holds when each identity's messages of unknown type were relayed.
	passed  map[identity.ID][]time.Time
	repeats *rate.Limiter
}

func newSeen() seen {
	return seen{
		writing: map[envelope.ID]struct{}{}, recent: newSet[envelope.ID](seenEntries),
		passed: map[identity.ID][]time.Time{}, repeats: rate.NewLimiter(repeatsPerSecond, repeatBurst),
	}
}

func newSet[K comparable](size int) *simplelru.LRU[K, struct{}] {
	set, _ := simplelru.NewLRU[K, struct{}](size, nil) // it fails only for a size below 1
	return set
}

func (s *seen) mark(id envelope.ID) { s.recent.Add(id, struct{}{}) }

func overAnHour(at, now time.Time) bool { return now.Sub(at).Abs() >= time.Hour }

func (s *seen) expire(now time.Time) {
	maps.DeleteFunc(s.passed, func(_ identity.ID, times []time.Time) bool { return overAnHour(times[len(times)-1], now) })
}

// known reports whether a message is held, on its way in, or dealt with.
func (n *Node) known(id envelope.ID) bool {
	_, writing := n.seen.writing[id]
	return writing || n.Archive.Has(id) || n.seen.recent.Contains(id) || n.wait.unproven.Has(id) || n.wait.orphans.Has(id)
}

// pass relays a message that is not retained, within its sender's allowance.
func (n *Node) pass(a *arrival) {
	sender, now := a.author.Identity, n.Rig.Now()
	times := slices.DeleteFunc(n.seen.passed[sender], func(at time.Time) bool { return overAnHour(at, now) })
	if len(times) >= unknownPerHour {
		n.drop(a, refuse(gossip.DropRateLimit, nil))
		return
	}
	n.seen.passed[sender] = append(times, now)
	n.seen.mark(a.ID())
	if a.Availability != nil && a.route != authored {
		n.Content.Hint(a.From(), a.Availability.Proposal)
	}
	n.accept(a, true)
}
