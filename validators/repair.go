package validators

import "slices"

// A repair gives up once it has used both its steps and its turns, so that a
// large pool cannot starve it. Like searchSteps, these are part of the protocol.
const (
	repairSteps = 1 << 24
	repairTurns = 512
)

// repair finds a set within the limits where the exact search gave up, by
// exchanging one member at a time. A rule weighs more each turn that it stays
// broken, which drives the exchanges out of dead ends.
type repair struct {
	*search
	// The weights of the rules: a cap's by group, then the three minimums.
	weights                            []int
	perNewcomer, perStandard, perFirst int
	// By rank: whether an entry is seated, and the turn on which it last moved.
	seated []bool
	moved  []int
}

// repair returns an early set within the limits, or nil.
func (p pool) repair(start []*entry, l limits) []*entry {
	r := repair{
		search: p.newSearch(len(start), l, repairSteps), weights: slices.Repeat([]int{1}, p.groups),
		perNewcomer: 1, perStandard: 1, perFirst: 1,
		seated: make([]bool, len(p.entries)), moved: make([]int, len(p.entries)),
	}
	for _, e := range start {
		r.toggle(e)
	}
	for turn := 1; r.weighBroken(); turn++ {
		if r.steps < 0 && turn > repairTurns || len(p.entries) == len(start) {
			return nil
		}
		// One joins before one leaves, so the choice of who leaves can mend what that broke.
		for _, seated := range []bool{false, true} {
			e := r.cheapest(seated, turn)
			r.toggle(e)
			r.moved[e.rank] = turn
		}
	}
	r.promote()
	return slices.DeleteFunc(slices.Clone(p.entries), func(e *entry) bool { return !r.seated[e.rank] })
}

func (r *repair) toggle(e *entry) {
	if r.seated[e.rank] = !r.seated[e.rank]; r.seated[e.rank] {
		r.enter(e)
	} else {
		r.exit(e)
	}
}

// weighBroken adds to the weight of each broken rule, and reports whether there is one.
func (r *repair) weighBroken() (broken bool) {
	weigh := func(weight *int, isBroken bool) {
		if isBroken {
			*weight, broken = *weight+1, true
		}
	}
	for _, e := range r.entries {
		if !r.seated[e.rank] {
			continue
		}
		for _, f := range e.federations {
			weigh(&r.weights[f], r.taken[f] > r.limits[perFederation] && r.used[f] == 0)
			r.used[f] = 1
		}
		if e.region != none {
			weigh(&r.weights[e.region], r.taken[e.region] > r.limits[perRegion] && r.used[e.region] == 0)
			r.used[e.region] = 1
		}
	}
	clear(r.used)
	weigh(&r.perNewcomer, r.newcomers > 0)
	weigh(&r.perStandard, r.standards > 0)
	weigh(&r.perFirst, r.federations > 0)
	return broken
}

// cheapest picks the entry to unseat, or to seat. One that has just moved comes
// last; among equals, the one that has stood longest comes first.
func (r *repair) cheapest(seated bool, turn int) *entry {
	var best *entry
	var least [3]int
	for _, e := range r.entries {
		if r.seated[e.rank] != seated {
			continue
		}
		r.visit(e)
		score := [3]int{0, 0, r.moved[e.rank]}
		if r.moved[e.rank] > max(0, turn-2) {
			score[0] = 1
		}
		if seated {
			r.exit(e)
			score[1] = -r.cost(e)
			r.enter(e)
		} else {
			score[1] = r.cost(e)
		}
		// On a full tie, the worst rank leaves and the best joins.
		if order := slices.Compare(score[:], least[:]); best == nil || order < 0 || order == 0 && seated {
			best, least = e, score
		}
	}
	return best
}

// cost is how much seating e would add to the weight of what is broken.
func (r *repair) cost(e *entry) (cost int) {
	for _, f := range e.federations {
		if r.taken[f] >= r.limits[perFederation] {
			cost += r.weights[f]
		}
	}
	if e.region != none && r.taken[e.region] >= r.limits[perRegion] {
		cost += r.weights[e.region]
	}
	if r.newcomers > 0 {
		cost -= r.perNewcomer * e.traits.count(isNewcomer)
	}
	if r.standards > 0 {
		cost -= r.perStandard * e.traits.count(isStandard)
	}
	if r.federations > 0 {
		cost -= r.perFirst * min(r.federations, r.brings(e))
	}
	return cost
}

// promote gives each seat, worst rank first, to the best entry that can take
// it within the limits, until no seat changes hands or the steps run out.
func (r *repair) promote() {
	r.steps = repairSteps
	for changed := true; changed && r.steps >= 0; {
		changed = false
		for _, holder := range slices.Backward(r.entries) {
			if !r.seated[holder.rank] {
				continue
			}
			r.toggle(holder)
			heir := slices.IndexFunc(r.entries, func(e *entry) bool {
				r.visit(e)
				return !r.seated[e.rank] && r.fits(e)
			})
			r.toggle(r.entries[heir]) // the holder itself fits, if nobody better does
			changed = changed || heir != holder.rank
		}
	}
}
