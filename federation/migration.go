package federation

// Phase is how far a network that is older than these rules has adopted them.
type Phase uint8

// The phases, with the day after Config.Start on which each begins.
const (
	// PhaseAnnounced (day 0) makes existing federations provisional. Founding is free.
	PhaseAnnounced Phase = iota + 1
	// PhaseStaked (day 30) requires a stake to found, and tracks reputation.
	PhaseStaked
	// PhaseIndependent (day 90) requires independence for an elevation.
	PhaseIndependent
	// PhaseEnforced (day 180) ends the shelter of existing federations.
	PhaseEnforced
)

var phaseNames = names[Phase]{"", "announced", "staked", "independent", "enforced"}

// String names the phase.
func (p Phase) String() string { return phaseNames.of(p) }

// Phase returns the phase in force. With no migration it is PhaseEnforced.
func (r *Registry) Phase() Phase {
	switch age := r.since(r.head.Start); {
	case !r.head.Migrating || age >= 180*day:
		return PhaseEnforced
	case age >= 90*day:
		return PhaseIndependent
	case age >= 30*day:
		return PhaseStaked
	}
	return PhaseAnnounced
}

// endShelter puts a grandfathered federation on probation, unless it has reached
// the third milestone.
func (r *Registry) endShelter(f *federationState, a Activity) {
	f.Grandfathered = false
	if r.milestone(f, a) < 3 {
		f.Maturity = MaturityProbationary
	}
}
