package reputation

import (
	"math/big"
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

const (
	freeCycles    = 6
	maxActiveDays = 512
)

// Participated notes a vote by the identity, or the ratifying of its proposal.
// The order of the calls does not matter.
func (b *Book) Participated(id identity.ID, at time.Time) {
	if r := b.byID[id]; r != nil {
		b.addActiveDay(r, at.UnixMilli()/day)
	}
}

// addActiveDay keeps only the days that matter: one whose neighbours are a
// cycle apart or less is in no cycle without one of them.
func (b *Book) addActiveDay(r *record, today int64) {
	needless := func(days []int64, before, after int) bool {
		return before >= 0 && after < len(days) && days[after]-days[before] <= cycleDays
	}
	i, found := slices.BinarySearch(r.past().ActiveDays, today)
	if found || needless(r.past().ActiveDays, i-1, i) {
		return
	}
	h := b.edit(r)
	days := slices.Insert(h.ActiveDays, i, today)
	if needless(days, i-2, i) {
		days = slices.Delete(days, i-1, i)
	}
	h.ActiveDays = days[max(0, len(days)-maxActiveDays):]
}

// tenure counts cycles back from today. It rises by one for each cycle with any
// participation, and falls by one for each without.
func (h *history) tenure(now time.Time) int {
	var count, previous int64
	for i, active := range h.ActiveDays {
		ago := max(0, now.UnixMilli()/day-active) / cycleDays
		switch {
		case i == 0:
			count = 1
		case ago < previous:
			count = max(0, count-(previous-ago-1)) + 1
		}
		previous = ago
	}
	return int(max(0, count-previous))
}

// TenureFactor returns what a tenure of so many cycles leaves of a vote's
// weight: 0.95 to the power of the cycles after the sixth, truncated once.
func TenureFactor(cycles int) fixed.Value {
	if cycles <= freeCycles {
		return fixed.One
	}
	power := big.NewInt(int64(min(cycles-freeCycles, 200))) // by then it is 0
	num := new(big.Int).Exp(big.NewInt(19), power, nil)
	num.Mul(num, big.NewInt(int64(fixed.One)))
	return fixed.Value(num.Quo(num, new(big.Int).Exp(big.NewInt(20), power, nil)).Int64())
}

// Weight returns what a vote by the identity weighs now: its score, less its
// tenure, with any bonus for diversity.
func (b *Book) Weight(id identity.ID, now time.Time) fixed.Value {
	r := b.byID[id]
	if r == nil {
		return Initial
	}
	return b.Score(id).Mul(TenureFactor(r.past().tenure(now))).Mul(b.diversityFactor(r))
}

func (b *Book) diversityFactor(r *record) fixed.Value {
	if r.Group == "" {
		return fixed.One
	}
	return fixed.One + b.policy.DiversityBonus/fixed.Value(b.groups[r.Group])
}
