package reputation

import (
	"fmt"
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

// The bounds of a score, and where a new identity starts.
const (
	Floor   fixed.Value = 1000
	Initial fixed.Value = 2000
	Ceiling             = fixed.One
)

// Spans are milliseconds, like the protocol's timestamps.
const (
	minute int64 = 60 * 1000
	day          = 24 * 60 * minute
	week         = 7 * day
	cycle        = cycleDays * day

	cycleDays = 30
)

// Policy is what a node chooses for itself.
type Policy struct {
	// CapStrangers holds an identity that was never observed at [Initial] or
	// below, until peers in three groups have assessed it.
	CapStrangers bool
	// DiversityBonus raises the vote weight of a voter who is alone in its
	// group by this share. Voters in one group split the bonus. Zero means none.
	DiversityBonus fixed.Value
}

// Book is one node's scores. It is not safe for concurrent use. A call that
// names an identity which it has not met changes nothing.
type Book struct {
	policy  Policy
	byID    map[identity.ID]*record
	all     []*record // in the order they were met
	groups  map[string]int
	unsaved []*record
	events  []fmt.Stringer
	totals  Totals
	holders map[fixed.Value]int // how many identities have each score
}

type record struct {
	standing
	id          identity.ID
	assessments []assessment // oldest first
	peers       mean         // of the assessments
	score       fixed.Value  // as it counts in the totals
	subjects    []*record    // those that hold an assessment by it
	weighed     fixed.Value  // its trust, as it counts in their means
	gone        bool
	urgent      bool // it is in Book.unsaved
	stale       bool // it has changes that can wait
}

// standing is the part of a record that is saved as it is.
type standing struct {
	Direct       fixed.Value `json:"direct"`
	Observations int64       `json:"observations"`
	FirstSeen    int64       `json:"first_seen"`
	LastObserved int64       `json:"last_observed"`
	Group        string      `json:"group,omitzero"`
	// UpSince starts the day of uptime that is under way, and UpUntil is its
	// latest announcement.
	UpSince int64 `json:"up_since,omitzero"`
	UpUntil int64 `json:"up_until,omitzero"`
	// History is nil for an identity that has only been seen.
	History *history `json:"history,omitzero"`
}

type history struct {
	Totals        map[Cause]fixed.Value  `json:"totals,omitzero"`
	Recent        []Change               `json:"recent,omitzero"`
	Gains         []gain                 `json:"gains,omitzero"`
	Domains       map[string]fixed.Value `json:"domains,omitzero"`
	Credits       []*credit              `json:"credits,omitzero"`
	Challenges    []challenge            `json:"challenges,omitzero"`
	ActiveDays    []int64                `json:"active_days,omitzero"`
	UptimeDays    int                    `json:"uptime_days,omitzero"`
	Verifications int                    `json:"verifications,omitzero"`
	// IdleUntil is the end of the last month of inactivity that was charged.
	IdleUntil int64 `json:"idle_until,omitzero"`
	// Flags holds when each sign of collusion was last raised.
	Flags map[Sign]int64 `json:"flags,omitzero"`
}

// NewBook returns an empty Book.
func NewBook(policy Policy) *Book {
	return &Book{policy: policy, byID: map[identity.ID]*record{}, groups: map[string]int{}, holders: map[fixed.Value]int{}}
}

// Meet starts a record at [Initial], and reports false if there is one already.
func (b *Book) Meet(id identity.ID, now time.Time) bool {
	r := b.ensure(id)
	if r.Direct != 0 {
		return false
	}
	r.Direct, r.FirstSeen, r.stale = Initial, now.UnixMilli(), true
	b.reweigh(r) // it may have been restored as an assessor
	return true
}

func (b *Book) ensure(id identity.ID) *record {
	r := b.byID[id]
	if r == nil {
		r = &record{id: id}
		b.byID[id], b.all = r, append(b.all, r)
	}
	return r
}

// Forget drops an identity, and with it the weight of its assessments.
func (b *Book) Forget(id identity.ID) {
	if r := b.byID[id]; r != nil {
		b.Locate(id, "")
		delete(b.byID, id)
		b.all = slices.DeleteFunc(b.all, func(other *record) bool { return other == r })
		r.gone = true
		r.dropAssessments()
		b.reweigh(r)
		b.touch(r)
	}
}

// Locate notes the part of the internet, such as an ASN, in which an identity
// was last connected. The empty group means unknown or exempt.
func (b *Book) Locate(id identity.ID, group string) {
	r := b.byID[id]
	if r == nil || r.Group == group {
		return
	}
	if b.groups[r.Group]--; b.groups[r.Group] <= 0 {
		delete(b.groups, r.Group)
	}
	if r.Group, r.stale = group, true; group != "" {
		b.groups[group]++
	}
	b.reweigh(r)
}

// Observe counts one verified message that the identity signed at the given time.
func (b *Book) Observe(id identity.ID, signed time.Time) {
	if r := b.byID[id]; r != nil {
		r.Observations++
		r.LastObserved, r.stale = max(r.LastObserved, signed.UnixMilli()), true
		if r.Observations <= fullObservations {
			b.rescore(r)
		}
	}
}

// Events returns the [Changed] and [Flagged] events since it was last called.
func (b *Book) Events() []fmt.Stringer {
	events := b.events
	b.events = nil
	return events
}

// edit returns the history of a record that is about to change.
func (b *Book) edit(r *record) *history {
	b.touch(r)
	if r.History == nil {
		r.History = &history{}
	}
	return r.History
}

func (b *Book) touch(r *record) {
	if !r.urgent {
		r.urgent, b.unsaved = true, append(b.unsaved, r)
	}
}

var noHistory history

// past returns the history for reading.
func (r *record) past() *history {
	if r.History == nil {
		return &noHistory
	}
	return r.History
}

func bounded(score fixed.Value) fixed.Value { return min(max(score, Floor), Ceiling) }

func fromMillis(ms int64) time.Time { return time.UnixMilli(ms).UTC() }
