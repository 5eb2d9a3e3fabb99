package federation

import (
	"time"

	"github.com/valence-go/valence/fixed"
)

// Maturity is how much a federation's word counts toward an elevation.
type Maturity uint8

// The levels of maturity. A Criterion shows them as 0 to 3.
const (
	MaturityProbationary Maturity = iota
	MaturityProvisional
	MaturityEstablished
	MaturityVeteran
)

var maturityNames = names[Maturity]{"probationary", "provisional", "established", "veteran"}

// String names the maturity.
func (m Maturity) String() string { return maturityNames.of(m) }

// Weight returns what a federation of this maturity contributes at a level.
func (m Maturity) Weight(level Level) fixed.Value {
	if maturityNames.check(m) != nil || levelNames.check(level) != nil {
		return 0
	}
	return elevationRules[level].weights[m]
}

const idleLimit = 30 * day

// rung is what one step up requires. A zero field is not required.
type rung struct {
	age, tenure                          time.Duration
	members, verified, citations, l3, l4 int
	contradictions, reputation           fixed.Value
	unflagged                            bool
}

var maturityRungs = [...]rung{
	MaturityProvisional: {age: 90 * day, members: 10, tenure: 30 * day, verified: 50, contradictions: 1500, citations: 10, reputation: 2500},
	MaturityEstablished: {age: 180 * day, members: 20, tenure: 60 * day, verified: 200, contradictions: 1000, citations: 50, reputation: 4000, l3: 3},
	MaturityVeteran:     {age: 365 * day, members: 30, verified: 500, contradictions: 800, reputation: 6000, l4: 2, unflagged: true},
}

func (r *Registry) judgeRung(need rung, f *federationState, a Activity) Verdict {
	if f.vouched() {
		need.age /= 2
	}
	var verdict Verdict
	for _, c := range []Criterion{
		atLeast("age in days", days(r.since(f.Probation)), days(need.age)),
		atLeast("members", count(a.Members), count(need.members)),
		atLeast("median tenure in days", days(a.MedianTenure), days(need.tenure)),
		atLeast("verified beliefs", count(a.Verified), count(need.verified)),
		atMost("contradiction rate", a.contradictionRate(), need.contradictions),
		atLeast("external citations", count(a.Citations), count(need.citations)),
		atLeast("reputation", f.score(), need.reputation),
		atLeast("L3 contributions", count(a.L3), count(need.l3)),
		atLeast("L4 contributions", count(a.L4), count(need.l4)),
	} {
		if c.Threshold > 0 {
			verdict = append(verdict, c)
		}
	}
	if need.unflagged {
		verdict = append(verdict, atMost("Sybil flags", oneIf(r.Suspect(f.Founder)), 0))
	}
	return verdict
}

// promotion judges the next maturity. It is empty for a veteran.
func (r *Registry) promotion(f *federationState, a Activity) Verdict {
	if f.Maturity == MaturityVeteran {
		return nil
	}
	return append(r.judgeRung(maturityRungs[f.Maturity+1], f, a),
		atMost("open investigations", count(f.investigations), 0),
		atMost("whole days idle", count(int(r.since(a.Last)/day)), days(idleLimit-day)))
}

// upkeep judges whether the federation may keep its maturity. One spell of
// inactivity counts once in 30 days.
func (r *Registry) upkeep(f *federationState, a Activity) Verdict {
	if f.Maturity == MaturityProbationary {
		return nil
	}
	need, sheltered := maturityRungs[f.Maturity], f.Grandfathered
	return Verdict{
		atMost("contradiction rate", a.contradictionRate(), need.contradictions).waivedIf(sheltered),
		atLeast("members", count(a.Members), count(need.members)).waivedIf(sheltered),
		atLeast("reputation", f.score(), need.reputation).waivedIf(sheltered),
		atMost("whole days idle", count(int(r.idle(f, a)/day)), days(idleLimit-day)).waivedIf(sheltered),
	}
}

func (r *Registry) idle(f *federationState, a Activity) time.Duration {
	return r.since(later(a.Last, f.Idled))
}

// mature moves a federation one level down for each violation or, with none, one
// level up if it qualifies. An investigation holds it where it is.
func (r *Registry) mature(f *federationState, a Activity) {
	if f.frozen() {
		return
	}
	if f.Grandfathered && r.Phase() == PhaseEnforced {
		r.endShelter(f, a)
	}
	if violations := Maturity(len(r.upkeep(f, a).Unmet())); violations > 0 {
		if r.idle(f, a) >= idleLimit {
			f.Idled = r.head.Now
		}
		f.Maturity -= min(violations, f.Maturity)
	} else if r.promotion(f, a).Met() {
		f.Maturity++
	}
}

// restartProbation sets the age back too, or the next reviews would undo it.
func (r *Registry) restartProbation(f *federationState) {
	f.Maturity, f.Probation, f.Grandfathered = MaturityProbationary, r.head.Now, false
	r.touchFederation(f)
}

// inForce is the maturity that counts. What was earned comes back if an
// investigation finds nothing.
func (f *federationState) inForce() Maturity {
	if f.frozen() {
		return MaturityProbationary
	}
	return f.Maturity
}
