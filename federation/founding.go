package federation

import (
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	founderReputation fixed.Value = 3000
	founderStake      fixed.Value = 1000
	workerReputation  fixed.Value = 1500
	workerStake       fixed.Value = 500
	initialReputation fixed.Value = 2000

	stakeLock        = 365 * day
	earlyDissolution = 90 * day
)

func newFederation(f Federation) *federationState {
	return &federationState{Federation: f, Probation: f.Created, Reputation: Reputation{Overall: initialReputation}}
}

// Found creates a federation on probation, with the founder as its one member,
// and locks the stake for a year. A founder with a reputation of 0.3 stakes 0.1
// and needs no work. One with 0.15 stakes 0.05 and needs it.
func (r *Registry) Found(id ID, founder identity.ID, work *Work) (Effects, error) {
	if err := faults.Join(checkName("federation id", id), checkAgent("founder", founder), r.roomFor(id, false)); err != nil {
		return Effects{}, err
	}
	stake, err := r.price(id, founder, work)
	if err != nil {
		return Effects{}, err
	}
	f := newFederation(Federation{ID: id, Founder: founder, Created: r.head.Now, Members: []Member{{founder, r.head.Now}}})
	f.Pledge, f.Stake = stake, stake
	if err := r.putFederation(f); err != nil {
		return Effects{}, err
	}
	r.touchFederation(f)
	var effects Effects
	if r.Suspect(founder) {
		effects.alert(AlertFlaggedFounder, fixed.One, id)
	}
	return effects, nil
}

// price returns the stake that the founder must lock, if it may found at all.
func (r *Registry) price(id ID, founder identity.ID, work *Work) (fixed.Value, error) {
	if r.Phase() == PhaseAnnounced {
		return 0, nil
	}
	a := r.agents[founder]
	needsWork, stake := a.Reputation < founderReputation, founderStake
	if needsWork {
		stake = workerStake
	}
	err := Verdict{
		atLeast("reputation", a.Reputation, workerReputation),
		atLeast("unlocked reputation", max(0, a.Reputation-a.Locked-r.Locked(founder)), stake),
	}.Err()
	switch {
	case err != nil || !needsWork:
		return stake, err
	case work == nil:
		return 0, faults.Wrap(ErrWork, "reputation %v, needs %v without one", a.Reputation, founderReputation)
	case work.Founder != founder || work.Federation != id:
		return 0, faults.Wrap(ErrWork, "it is for another founder or federation")
	}
	return stake, work.Verify(r.head.WorkBits, r.head.Now)
}

// Suspect reports whether a founder has been caught, or is being investigated. A host
// that lets reputation move between identities should not let it leave such a one.
func (r *Registry) Suspect(founder identity.ID) bool {
	for _, f := range r.founded[founder] {
		if f.frozen() {
			return true
		}
	}
	return r.agents[founder].Flagged
}

// Dissolve ends a federation at its founder's wish. In the first 90 days that
// costs a quarter of the stake. The rest stays locked until its year is over.
func (r *Registry) Dissolve(id ID, founder identity.ID) (Effects, error) {
	f, err := r.founderStep(id, founder)
	if err != nil {
		return Effects{}, err
	}
	var effects Effects
	if r.since(f.Created) < earlyDissolution {
		r.slash(f, 2500, "dissolved within 90 days", &effects)
	}
	r.dissolve(f)
	return effects, nil
}

// founderStep returns a federation that the agent founded and may now change.
func (r *Registry) founderStep(id ID, agent identity.ID) (*federationState, error) {
	f, err := r.living(id)
	switch {
	case err != nil:
		return nil, err
	case agent != f.Founder:
		return nil, faults.Wrap(ErrForbidden, "%v did not found %s", agent, id)
	case f.frozen():
		return nil, faults.Wrap(ErrFrozen, "federation %s", id)
	}
	return f, nil
}

func (r *Registry) dissolve(f *federationState) {
	f.Dissolved, f.Maturity = true, MaturityProbationary
	r.alive--
	for _, m := range f.Members {
		unlist(r.memberOf, m.ID, f.ID)
	}
	r.touchFederation(f)
}

// slash takes a share of the original stake, as far as it is still locked, and
// starts the federation's probation again.
func (r *Registry) slash(f *federationState, share fixed.Value, reason string, effects *Effects) {
	if amount := min(f.Stake, f.Pledge.Mul(share)); amount > 0 {
		f.Stake -= amount
		r.charge(f.Founder, amount, false)
		effects.penalize(Penalty{Kind: PenaltyStakeSlash, Federation: f.ID, Agent: f.Founder, Amount: amount, Reason: reason})
	}
	r.restartProbation(f)
}

// release unlocks the stakes whose year is over, unless they are frozen.
func (r *Registry) release(f *federationState) {
	due := func(stake *fixed.Value, locked time.Time) {
		if *stake > 0 && !f.frozen() && r.since(locked) >= stakeLock {
			*stake = 0
			r.touchFederation(f)
		}
	}
	due(&f.Stake, f.Created)
	due(&f.Vouch.Stake, f.Vouch.At)
}
