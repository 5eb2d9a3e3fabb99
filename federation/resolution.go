package federation

import (
	"slices"

	"github.com/valence-go/valence/fixed"
)

// leaderPenalty is what each leader of a Sybil federation loses, beside any stake.
const leaderPenalty fixed.Value = 1000

// Resolve closes the evidence of an open investigation. A confidence under 0.5
// ends it, 0.8 confirms it, and anything between waits for Decide. Advance does
// this after 14 days; the host says who may do it sooner.
func (r *Registry) Resolve(id InvestigationID) (Effects, error) {
	inv, err := r.investigationAt(id, InvestigationOpen)
	if err != nil {
		return Effects{}, err
	}
	var effects Effects
	r.resolve(inv, &effects)
	return effects, nil
}

func (r *Registry) resolve(inv *Investigation, effects *Effects) {
	switch {
	case inv.Confidence < voteFrom:
		r.conclude(inv, InvestigationInsufficientEvidence, effects)
	case inv.Confidence < certainFrom:
		r.setStatus(inv, InvestigationUnderReview, effects)
	default:
		r.conclude(inv, InvestigationSybilConfirmed, effects)
	}
}

// Decide concludes an investigation that is under review: confirmed if the vote
// passed, and otherwise cleared. With no vote in 14 days, Advance clears it.
func (r *Registry) Decide(id InvestigationID, vote Tally) (Effects, error) {
	inv, err := r.investigationAt(id, InvestigationUnderReview)
	if err != nil {
		return Effects{}, err
	}
	var effects Effects
	outcome := InvestigationCleared
	if vote.verdict().Met() {
		outcome = InvestigationSybilConfirmed
	}
	r.conclude(inv, outcome, &effects)
	return effects, nil
}

func (r *Registry) settleOverdue(effects *Effects) {
	for _, inv := range slices.Clone(r.pending) {
		switch {
		case r.since(inv.Since) < stageLimit:
		case inv.Status == InvestigationOpen:
			r.resolve(inv, effects)
		default:
			r.conclude(inv, InvestigationCleared, effects)
		}
	}
}

func (r *Registry) conclude(inv *Investigation, outcome InvestigationStatus, effects *Effects) {
	r.setStatus(inv, outcome, effects)
	r.pending = slices.DeleteFunc(r.pending, func(other *Investigation) bool { return other == inv })
	before := len(effects.Penalties)
	for _, id := range inv.Targets {
		f := r.federations[id]
		f.investigations--
		if outcome != InvestigationSybilConfirmed {
			r.letGo(f, inv)
		} else if !f.Sybil {
			r.punish(f, effects)
		}
	}
	if outcome == InvestigationSybilConfirmed {
		r.reverseTainted(effects)
	}
	inv.Penalties = slices.Clone(effects.Penalties[before:])
}

// letGo grants a respite from each trigger that was heard.
func (r *Registry) letGo(f *federationState, inv *Investigation) {
	for _, e := range inv.Evidence {
		if e.looseCluster() {
			continue
		}
		f.Cleared = slices.DeleteFunc(f.Cleared, func(c clearance) bool { return c.Trigger == e.Kind })
		f.Cleared = append(f.Cleared, clearance{e.Kind, r.head.Now})
	}
	r.touchFederation(f)
}

func (r *Registry) punish(f *federationState, effects *Effects) {
	const reason = "confirmed as a Sybil federation"
	f.Sybil = true
	r.slash(f, fixed.One, reason, effects)
	for _, leader := range f.core() {
		r.charge(leader, leaderPenalty, leader == f.Founder)
		effects.penalize(Penalty{Kind: PenaltyReputation, Federation: f.ID, Agent: leader, Amount: leaderPenalty, Reason: reason})
	}
	r.voidVouches(f, effects)
	if !f.Dissolved {
		r.dissolve(f)
		effects.penalize(Penalty{Kind: PenaltyDissolution, Federation: f.ID, Reason: reason})
	}
}
