package governance

import (
	"container/heap"
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
)

// Advance applies whatever the passing of time has brought: deadlines,
// archival, the end of cold start, a new version or an old one's end.
func (b *Book) Advance(now time.Time) {
	before := b.now
	b.now = now.UnixMilli()
	if b.now < before-hour/60 { // the clock was set back
		for _, e := range sorted(b.proposals) {
			b.judge(e)
		}
		for _, e := range sorted(b.requests) {
			b.schedule.set(e, e.horizon())
		}
		b.contest.stale = true
	}
	for len(b.schedule) > 0 && b.schedule[0].due <= b.now {
		e := b.schedule[0]
		switch {
		case e.terms != nil:
			b.contest.stale = b.contest.stale || e.changesVersion()
			b.judge(e)
		case b.pastHorizon(e):
			b.remove(e)
		default:
			b.schedule.set(e, b.deleteAt(e))
		}
	}
	b.resolve()
}

// Next returns when Advance next has work, and false if it never will.
func (b *Book) Next() (time.Time, bool) {
	if len(b.schedule) == 0 {
		return time.Time{}, false
	}
	return fromMillis(b.schedule[0].due), true
}

func (b *Book) nextChange(e *entry) int64 {
	next := int64(never)
	consider := func(at int64) {
		if at > b.now {
			next = min(next, at)
		}
	}
	consider(b.archiveAt(e))
	consider(b.deleteAt(e))
	if b.now <= e.deadline(e.rounds()-1) {
		consider(b.network.ColdUntil.UnixMilli())
	}
	for round := range e.rounds() {
		consider(e.deadline(round) + 1)
		if e.changesVersion() {
			change := e.change(round)
			consider(change.activation())
			consider(change.eol())
		}
	}
	return next
}

func sorted(entries map[envelope.ID]*entry) []*entry {
	return sortedIf(entries, func(*entry) bool { return true })
}

func sortedIf(entries map[envelope.ID]*entry, wanted func(*entry) bool) (chosen []*entry) {
	for _, e := range entries {
		if wanted(e) {
			chosen = append(chosen, e)
		}
	}
	slices.SortFunc(chosen, func(x, y *entry) int { return x.compare(y.stamp) })
	return chosen
}

// schedule is a heap of entries by the time of their next change.
type schedule []*entry

func (s *schedule) set(e *entry, due int64) {
	e.due = due
	switch {
	case due == never && e.slot >= 0:
		heap.Remove(s, e.slot)
	case due == never:
	case e.slot >= 0:
		heap.Fix(s, e.slot)
	default:
		heap.Push(s, e)
	}
}

func (s schedule) Len() int { return len(s) }

func (s schedule) Less(i, j int) bool {
	if s[i].due != s[j].due {
		return s[i].due < s[j].due
	}
	return s[i].compare(s[j].stamp) < 0
}

func (s schedule) Swap(i, j int) {
	s[i], s[j] = s[j], s[i]
	s[i].slot, s[j].slot = i, j
}

func (s *schedule) Push(x any) {
	e := x.(*entry)
	e.slot = len(*s)
	*s = append(*s, e)
}

func (s *schedule) Pop() any {
	last := len(*s) - 1
	e := (*s)[last]
	(*s)[last] = nil
	*s, e.slot = (*s)[:last], -1
	return e
}
