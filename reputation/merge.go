package reputation

import (
	"slices"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

// Merge folds one identity into another, for a node that learns of a key
// rotation after hearing from the new key.
//
// Penalties carry over and gains do not: otherwise keys could earn side by
// side, each within the velocity limits, and then be joined.
func (b *Book) Merge(from, into identity.ID) {
	old, kept := b.byID[from], b.byID[into]
	if old == nil || kept == nil || old == kept {
		return
	}
	h, past := b.edit(kept), old.past()
	kept.Observations += old.Observations
	kept.LastObserved = max(kept.LastObserved, old.LastObserved)
	h.Verifications += past.Verifications
	h.Credits = append(h.Credits, past.Credits...)
	for _, active := range past.ActiveDays {
		b.addActiveDay(kept, active)
	}
	for _, cause := range [...]Cause{CauseFalseClaim, CauseChallengeFailed, CauseCollusion} {
		if loss := bounded(kept.Direct+past.Totals[cause]) - kept.Direct; loss < 0 {
			if h.Totals == nil {
				h.Totals = map[Cause]fixed.Value{}
			}
			kept.Direct, h.Totals[cause] = kept.Direct+loss, h.Totals[cause]+loss
		}
	}
	b.reweigh(kept)
	b.Forget(from)
	for _, r := range b.all {
		for _, c := range r.past().Credits {
			if i := slices.Index(c.Adopters, from); i >= 0 {
				c.Adopters[i] = into
				b.touch(r)
			}
		}
	}
}
