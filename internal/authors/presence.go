package authors

import (
	"slices"
	"time"
)

// ActiveFor is how long an announcement keeps a node active.
const ActiveFor = 30 * time.Minute

// sampleSize is how many authors a node looks at to choose a few of them.
const sampleSize = 256

// horizonAt is the last second in which an announcement has lapsed.
func horizonAt(now time.Time) int64 { return now.Add(-ActiveFor).Unix() }

// Active reports whether the node counts as present.
func (a *Author) Active(now time.Time) bool { return !a.Retired && a.Announced.Unix() > horizonAt(now) }

// presence counts the active authors without visiting them.
type presence struct {
	bySecond map[int64]int // of their latest announcements
	horizon  int64
	active   int // how many are after the horizon
}

// count adds a, or takes it out if sign is -1.
func (p *presence) count(a *Author, sign int) {
	if a.Retired || a.Announced.IsZero() {
		return
	}
	second := a.Announced.Unix()
	if p.bySecond[second] += sign; p.bySecond[second] == 0 {
		delete(p.bySecond, second)
	}
	if second > p.horizon {
		p.active += sign
	}
}

func (p *presence) moveTo(horizon int64) {
	if gap := horizon - p.horizon; gap < 0 || gap > int64(len(p.bySecond)) {
		p.horizon, p.active = horizon, 0
		for second, count := range p.bySecond {
			if second > horizon {
				p.active += count
			}
		}
	}
	for p.horizon < horizon {
		p.horizon++
		p.active -= p.bySecond[p.horizon]
	}
}

// Announce notes the time of a's latest announcement.
func (t *Table) Announce(a *Author, at time.Time) {
	t.presence.count(a, -1)
	a.Announced = at
	t.presence.count(a, +1)
}

// Active returns how many nodes are active, this one included.
func (t *Table) Active() int {
	now := t.rig.Now()
	t.presence.moveTo(horizonAt(now))
	if self := t.byKey[t.Lineage.Current(t.rig.Key.ID())]; self != nil && self.Active(now) {
		return t.presence.active
	}
	return t.presence.active + 1
}

// Present returns how many of the active nodes existed at an earlier time.
func (t *Table) Present(at time.Time) (count int) {
	now := t.rig.Now()
	for _, a := range t.all {
		if a.Active(now) && min(a.Since, a.earliest) <= at.UnixMilli() {
			count++
		}
	}
	return count
}

// Sample returns every author, or of many a few hundred that are drawn one by one
// at random. The caller does not change the slice.
func (t *Table) Sample() []*Author {
	if len(t.all) <= sampleSize {
		return t.all
	}
	places := make([]int, sampleSize)
	for i := range places {
		places[i] = t.rig.Rand.IntN(len(t.all))
	}
	slices.Sort(places)
	drawn := make([]*Author, 0, sampleSize)
	for _, place := range slices.Compact(places) {
		drawn = append(drawn, t.all[place])
	}
	return drawn
}
