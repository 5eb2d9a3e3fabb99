package validators

import (
	"fmt"
	"slices"

	"github.com/valence-go/valence/fixed"
)

const (
	maxReturningShare fixed.Value = 6000
	minNewcomerShare  fixed.Value = 2000
	minStandardShare  fixed.Value = 3000
)

// Rule names a diversity rule.
type Rule string

// The diversity rules, in the order in which they give way.
const (
	RuleRegionCap         Rule = "region cap"
	RuleStandardMinimum   Rule = "standard-tier minimum"
	RuleNewcomerMinimum   Rule = "newcomer minimum"
	RuleReturningCap      Rule = "returning cap"
	RuleFederationMinimum Rule = "federation minimum"
	RuleFederationCap     Rule = "federation cap"
)

// Relaxation records a rule that gave way, and how far.
type Relaxation struct {
	Rule    Rule `json:"rule"`
	Wanted  int  `json:"wanted"`
	Granted int  `json:"granted"`
	// Unproven is whether the search ran out of steps, so that a set nearer to the rule may exist.
	Unproven bool `json:"unproven,omitempty"`
}

// String reads like "federation cap relaxed from 7 to 9".
func (r Relaxation) String() string {
	return fmt.Sprintf("%s relaxed from %d to %d", r.Rule, r.Wanted, r.Granted)
}

// Places in limits, from the firmest rule to the first that gives way.
const (
	perFederation = iota
	federations
	returning
	newcomers
	standards
	perRegion
)

// limits holds a number for each rule.
type limits [perRegion + 1]int

func (d Draw) limits(seats int) limits {
	l := limits{
		perFederation: shareOf(seats, d.Params.MaxFederationShare),
		federations:   d.Params.MinFederations,
		returning:     shareOf(seats, maxReturningShare),
		standards:     shareOf(seats, minStandardShare),
		perRegion:     seats,
	}
	if d.Epoch >= bootstrapEpochs {
		l[newcomers] = shareOf(seats, minNewcomerShare)
	}
	if d.Params.MaxRegionShare > 0 {
		l[perRegion] = shareOf(seats, d.Params.MaxRegionShare)
	}
	return l
}

// diversify returns the set that comes first in the draw's order among those
// that meet the limits. It tightens one rule at a time, firmest first, each as
// far as the pool allows beside the firmer ones.
func diversify(p pool, seats int, wanted limits) ([]*entry, []Relaxation) {
	rules := [...]Rule{RuleFederationCap, RuleFederationMinimum, RuleReturningCap, RuleNewcomerMinimum, RuleStandardMinimum, RuleRegionCap}
	granted := limits{perFederation: seats, returning: seats, perRegion: seats}
	chosen := p.entries[:seats]
	var relaxed []Relaxation
	for rule, name := range rules {
		// Work with excess, which is how far a figure is on the wrong side of the rule.
		sign := 1
		if rule == federations || rule == newcomers || rule == standards {
			sign = -1
		}
		excess := func() int { return max(0, sign*(p.measure(chosen)[rule]-wanted[rule])) }
		unproven := false
		for low, try := 0, 0; low < excess(); try = (low + excess()) / 2 {
			granted[rule] = wanted[rule] + sign*try
			found, gaveUp := p.first(seats, granted)
			if gaveUp {
				found = p.repair(chosen, granted)
			}
			if found != nil {
				chosen = found
			} else {
				low, unproven = try+1, gaveUp
			}
		}
		if granted[rule] = wanted[rule] + sign*excess(); granted[rule] != wanted[rule] {
			relaxed = append(relaxed, Relaxation{name, wanted[rule], granted[rule], unproven})
		}
	}
	slices.Reverse(relaxed)
	return chosen, relaxed
}

// measure returns the tightest limits that a set meets.
func (p pool) measure(set []*entry) (l limits) {
	members := make([]int, p.groups)
	for _, e := range set {
		for _, f := range e.federations {
			if members[f]++; members[f] == 1 {
				l[federations]++
			}
			l[perFederation] = max(l[perFederation], members[f])
		}
		if e.region != none {
			members[e.region]++
			l[perRegion] = max(l[perRegion], members[e.region])
		}
		l[newcomers] += e.traits.count(isNewcomer)
		l[standards] += e.traits.count(isStandard)
	}
	l[returning] = len(set) - l[newcomers]
	return l
}
