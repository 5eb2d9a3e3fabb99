package federation

// Milestone is a federation's level of trust, from 1 to 5. What it may give to
// an elevation is a matter of Maturity.
type Milestone uint8

// Discoverable reports whether the federation is listed, and may join bridges.
func (m Milestone) Discoverable() bool { return m >= 2 }

// MayVouch reports whether the federation may vouch for a new one.
func (m Milestone) MayVouch() bool { return m == lastMilestone }

const lastMilestone = 5

var milestoneRungs = [...]rung{
	2: {age: 30 * day, members: 5, verified: 20, contradictions: 1500},
	3: {age: 90 * day, members: 10, verified: 50, citations: 10, reputation: 2500},
	4: {age: 180 * day, members: 20, verified: 200, l3: 3, reputation: 4000},
	5: {age: 365 * day, members: 30, verified: 500, l4: 2, reputation: 6000, unflagged: true},
}

// milestone returns the highest level that is met together with all below it.
func (r *Registry) milestone(f *federationState, a Activity) Milestone {
	reached := Milestone(1)
	if f.Grandfathered {
		reached = 3
	}
	for !f.Dissolved && reached < lastMilestone && r.judgeRung(milestoneRungs[reached+1], f, a).Met() {
		reached++
	}
	return reached
}
