// Package pool holds messages that wait for something, within a budget of
// bytes that no one sender can take for itself.
package pool

import (
	"container/list"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
)

// overhead is charged for each entry, so that the bytes also bound the count.
const overhead = 512

// Limits bounds a Pool.
type Limits struct {
	Bytes, BytesPerOwner int
	Age                  time.Duration
}

// Entry is a waiting message.
type Entry[K comparable, V any] struct {
	ID      envelope.ID
	WaitsOn K
	// Owner is whose share it is charged to.
	Owner identity.ID
	Size  int
	Since time.Time
	Value V
}

// Pool holds values of type V until the K that they wait on arrives.
type Pool[K comparable, V any] struct {
	limits  Limits
	evicted func(V)
	order   list.List
	waiting map[K][]*list.Element
	ids     map[envelope.ID]struct{}
	owners  map[identity.ID]int
	bytes   int
}

// New returns a Pool that hands what it gives up on to evicted.
func New[K comparable, V any](limits Limits, evicted func(V)) *Pool[K, V] {
	return &Pool[K, V]{
		limits:  limits,
		evicted: evicted,
		waiting: map[K][]*list.Element{},
		ids:     map[envelope.ID]struct{}{},
		owners:  map[identity.ID]int{},
	}
}

// Add holds e, pushing out the oldest entries if need be. It reports false if
// the owner's share is used up.
func (p *Pool[K, V]) Add(e Entry[K, V]) bool {
	e.Size += overhead
	if p.owners[e.Owner]+e.Size > p.limits.BytesPerOwner {
		return false
	}
	p.waiting[e.WaitsOn] = append(p.waiting[e.WaitsOn], p.order.PushBack(&e))
	p.ids[e.ID] = struct{}{}
	p.owners[e.Owner] += e.Size
	p.bytes += e.Size
	for p.bytes > p.limits.Bytes {
		p.evictOldest()
	}
	return true
}

// Has reports whether the message is waiting.
func (p *Pool[K, V]) Has(id envelope.ID) bool {
	_, ok := p.ids[id]
	return ok
}

// Awaits reports whether anything waits on key.
func (p *Pool[K, V]) Awaits(key K) bool { return len(p.waiting[key]) > 0 }

// Len returns the number of entries.
func (p *Pool[K, V]) Len() int { return p.order.Len() }

// Take removes and returns what waits on key, oldest first.
func (p *Pool[K, V]) Take(key K) []V {
	var values []V
	for _, element := range p.waiting[key] {
		values = append(values, p.remove(element).Value)
	}
	delete(p.waiting, key)
	return values
}

// Expire evicts the entries that have waited too long, or are dated as far ahead
// by a clock that has since been set back.
func (p *Pool[K, V]) Expire(now time.Time) {
	for p.order.Len() > 0 && now.Sub(p.order.Front().Value.(*Entry[K, V]).Since).Abs() >= p.limits.Age {
		p.evictOldest()
	}
}

func (p *Pool[K, V]) evictOldest() {
	e := p.remove(p.order.Front())
	if rest := p.waiting[e.WaitsOn][1:]; len(rest) > 0 {
		p.waiting[e.WaitsOn][0] = nil
		p.waiting[e.WaitsOn] = rest
	} else {
		delete(p.waiting, e.WaitsOn)
	}
	p.evicted(e.Value)
}

func (p *Pool[K, V]) remove(element *list.Element) *Entry[K, V] {
	e := p.order.Remove(element).(*Entry[K, V])
	delete(p.ids, e.ID)
	p.bytes -= e.Size
	if p.owners[e.Owner] -= e.Size; p.owners[e.Owner] == 0 {
		delete(p.owners, e.Owner)
	}
	return e
}
