package reputation

import (
	"maps"
	"slices"

	"github.com/valence-go/valence/fixed"
)

// Totals sums up the scores of all identities.
type Totals struct {
	Total fixed.Value
	// Earned is the part of the scores that is above Initial.
	Earned  fixed.Value
	Highest fixed.Value
}

// Totals is kept as scores change, so it costs the same however many there are.
func (b *Book) Totals() Totals {
	if b.totals.Highest != 0 && b.holders[b.totals.Highest] == 0 {
		b.totals.Highest = slices.Max(slices.AppendSeq([]fixed.Value{0}, maps.Keys(b.holders)))
	}
	return b.totals
}

// rescore follows every change to what r's score depends on.
func (b *Book) rescore(r *record) {
	var score fixed.Value
	if !r.gone && r.Direct != 0 { // or it is only named as an assessor
		score = b.capped(r, r.peers.blend(r.Direct, r.Observations))
	}
	if score != r.score {
		b.count(r.score, -1)
		b.count(score, +1)
		r.score = score
	}
}

func (b *Book) count(score fixed.Value, sign int) {
	if score == 0 {
		return
	}
	b.totals.Total += fixed.Value(sign) * score
	b.totals.Earned += fixed.Value(sign) * max(score-Initial, 0)
	b.totals.Highest = max(b.totals.Highest, score)
	if b.holders[score] += sign; b.holders[score] == 0 {
		delete(b.holders, score)
	}
}

// reweigh follows every change to r's direct score, flags or group, which reach
// the scores of all whom it has assessed.
func (b *Book) reweigh(r *record) {
	b.rescore(r)
	before := r.weighed
	r.weighed = r.trust()
	for _, subject := range r.subjects {
		overall := subject.assessments[subject.assessedBy(r)].overall
		subject.peers.add(r.weighed-before, overall)
		b.rescore(subject)
	}
}
