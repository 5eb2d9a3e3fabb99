package federation

import "github.com/valence-go/valence/fixed"

// Standing is where a federation stands, and what keeps it there.
type Standing struct {
	ID ID
	// Maturity is the level in force: probationary during an investigation.
	Maturity  Maturity
	Milestone Milestone
	// Reputation is as of the last review. Overall allows for vouches.
	Reputation Reputation
	Activity   Activity
	// Promotion judges the next maturity, Upkeep the present one, and
	// NextMilestone the next milestone. Each is empty if there is none.
	Promotion, Upkeep, NextMilestone Verdict
	// Stake is what the founder still has locked.
	Stake fixed.Value
	// Voucher is the federation that vouched for this one, if any.
	Voucher ID
	// Clustering is its local cluster coefficient at the last review.
	Clustering fixed.Value
	// SuccessRate is the share of its attempts at elevation that passed.
	SuccessRate       fixed.Value
	Frozen, Dissolved bool
}

// Standing returns the standing of a federation, dissolved or not.
func (r *Registry) Standing(id ID) (Standing, error) {
	f, err := r.lookUp(id)
	if err != nil {
		return Standing{}, err
	}
	return r.standing(f, r.activity(f)), nil
}

func (r *Registry) standing(f *federationState, a Activity) Standing {
	s := Standing{
		ID: f.ID, Maturity: f.inForce(), Milestone: r.milestone(f, a), Reputation: f.Reputation, Activity: a,
		Stake: f.Stake, Voucher: f.Vouch.By, Clustering: f.Clustering, SuccessRate: fixed.Ratio(f.Successes, f.Attempts),
		Frozen: f.frozen(), Dissolved: f.Dissolved,
	}
	s.Reputation.Overall = f.score()
	if !f.Dissolved {
		s.Promotion, s.Upkeep = r.promotion(f, a), r.upkeep(f, a)
		if s.Milestone < lastMilestone {
			s.NextMilestone = r.judgeRung(milestoneRungs[s.Milestone+1], f, a)
		}
	}
	return s
}
