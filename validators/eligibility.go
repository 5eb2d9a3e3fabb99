package validators

import (
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	minVerifications             = 50
	minUpholdRate    fixed.Value = 7000
	// bootstrapEpochs run with less demanded of candidates. Epoch 0 is the founders'.
	bootstrapEpochs = 3
)

// Agent is what the host knows of someone who wants a seat.
type Agent struct {
	// ID is the consensus key.
	ID identity.ID
	// Reputation includes whatever is staked.
	Reputation fixed.Value
	// Locked is the part of Reputation that is pledged outside [Stakes].
	Locked     fixed.Value
	AccountAge time.Duration
	// Upheld is how many of the Verifications were not overturned.
	Verifications, Upheld int
	// Attestations is the number of kinds held, as [Attestations.Held] lists them.
	Attestations int
	Federations  []string
	Region       string
	// Penalties counts confirmed slashings not yet carried out, and Tenure the
	// epochs served in a row. [Stakes] and [Epoch] use their own record of both.
	Penalties, Tenure int
}

// Eligibility judges whether an agent may stand for the given epoch.
// It fails only for figures that cannot be true.
func (p Params) Eligibility(a Agent, epoch uint64) (Verdict, error) {
	err := faults.Join(
		p.Check(),
		within("reputation", a.Reputation, 0, fixed.One),
		need(a.Locked >= 0, "locked reputation is negative"),
		need(a.AccountAge >= 0, "account age is negative"),
		within("verifications", a.Verifications, 0, maxCount),
		within("upheld verifications", a.Upheld, 0, max(0, a.Verifications)),
		within("attestations", a.Attestations, 0, maxCount),
		within("penalties", a.Penalties, 0, maxCount),
		within("tenure", a.Tenure, 0, maxCount),
	)
	if err != nil {
		return nil, err
	}
	bootstrap := epoch < bootstrapEpochs
	verdict := Verdict{
		{Name: "reputation", Figure: a.Reputation, Threshold: p.MinReputation},
		{Name: "account age", Unit: "days", Figure: whole(a.AccountAge / day), Threshold: whole(p.MinAccountAgeDays), Waived: bootstrap},
		{Name: "verifications", Figure: whole(a.Verifications), Threshold: whole(minVerifications), Waived: bootstrap},
		{
			Name: "uphold rate", Figure: fixed.Ratio(int64(a.Upheld), int64(a.Verifications)), Threshold: minUpholdRate,
			Waived: bootstrap && a.Verifications == 0,
		},
		atMost("unresolved slashings", a.Penalties, 0),
		atLeast("attestations", a.Attestations, 1),
	}
	if p.MaxTenure > 0 {
		verdict = append(verdict, atMost("epochs served in a row", a.Tenure, p.MaxTenure-1))
	}
	return verdict, nil
}
