package reputation

import (
	"fmt"
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

const (
	dailyGain  fixed.Value = 200
	weeklyGain fixed.Value = 800

	recentChanges = 16
	maxDomains    = 32
)

// Cause says why a score changed.
type Cause string

// The rewards and penalties.
const (
	CauseAdoption        Cause = "adoption"
	CauseConfirmation    Cause = "confirmation"
	CauseContradiction   Cause = "contradiction"
	CauseFirstFinder     Cause = "first_finder"
	CauseChallengePassed Cause = "challenge_passed"
	CauseUptime          Cause = "uptime"
	CauseFalseClaim      Cause = "false_claim"
	CauseChallengeFailed Cause = "challenge_failed"
	CauseCollusion       Cause = "collusion"
	CauseInactivity      Cause = "inactivity"
)

// Change is one reward or penalty.
type Change struct {
	Time  time.Time `json:"time"`
	Cause Cause     `json:"cause"`
	// Due is what the cause is worth, and Applied is what the bounds and the
	// velocity limits left of it.
	Due     fixed.Value `json:"due"`
	Applied fixed.Value `json:"applied"`
}

// Changed is the event of a reward or penalty.
type Changed struct {
	Change
	Identity identity.ID
	// Direct is the directly observed score afterwards.
	Direct fixed.Value
}

func (e Changed) String() string {
	return fmt.Sprintf("reputation %s %s by %s to %s", e.Identity, e.Cause, e.Applied, e.Direct)
}

// gain is a rise above Initial, which the velocity limits count.
type gain struct {
	At     int64       `json:"at"`
	Amount fixed.Value `json:"amount"`
}

// adjust is the only way in which conduct changes a score.
func (b *Book) adjust(r *record, cause Cause, due fixed.Value, domains []string, now time.Time) {
	h, allowed := b.edit(r), due
	if due > 0 {
		allowed = h.limit(r.Direct, due, now.UnixMilli())
	}
	change := Change{Time: fromMillis(now.UnixMilli()), Cause: cause, Due: due, Applied: bounded(r.Direct+allowed) - r.Direct}
	r.Direct += change.Applied
	b.reweigh(r)

	if h.Totals == nil {
		h.Totals = map[Cause]fixed.Value{}
	}
	h.Totals[cause] += change.Applied
	h.Recent = append(h.Recent[max(0, len(h.Recent)+1-recentChanges):], change)
	h.adjustDomains(domains, allowed)
	b.events = append(b.events, Changed{Change: change, Identity: r.id, Direct: r.Direct})
}

// limit returns how much of a gain the rolling windows allow, and counts it.
// Recovery up to Initial is free.
func (h *history) limit(score, due fixed.Value, now int64) fixed.Value {
	// A gain that is dated far ahead was made under a clock that was wrong.
	h.Gains = slices.DeleteFunc(h.Gains, func(g gain) bool { return now-g.At >= week || g.At-now > day })
	today, thisWeek := dailyGain, weeklyGain
	for _, g := range h.Gains {
		if thisWeek -= g.Amount; now-g.At < day {
			today -= g.Amount
		}
	}
	free := min(due, max(Initial-score, 0))
	limited := max(0, min(due-free, today, thisWeek))
	if risen := min(limited, Ceiling-score); risen > 0 {
		h.Gains = append(h.Gains, gain{now, risen})
	}
	return free + limited
}

func (h *history) adjustDomains(domains []string, by fixed.Value) {
	for i, name := range domains {
		score, known := h.Domains[name]
		if slices.Contains(domains[:i], name) || !known && len(h.Domains) >= maxDomains {
			continue
		}
		if !known {
			score = Initial
		}
		if h.Domains == nil {
			h.Domains = map[string]fixed.Value{}
		}
		h.Domains[name] = bounded(score + by)
	}
}
