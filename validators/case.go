package validators

import (
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

// CaseStatus is where a case is in its life.
type CaseStatus string

// The statuses of a case. The last two are final.
const (
	// CasePending is under vote.
	CasePending CaseStatus = "pending"
	// CaseConfirmed is found guilty, and may be appealed until its deadline.
	CaseConfirmed CaseStatus = "confirmed"
	// CaseAppealed is under a second vote.
	CaseAppealed CaseStatus = "appealed"
	CaseExecuted CaseStatus = "executed"
	CaseRejected CaseStatus = "rejected"
)

// Case is a report and what has come of it.
type Case struct {
	ID Hash `json:"id"`
	Report
	Status CaseStatus `json:"status"`
	// AtRisk is the stake with which the accused was seated for the epoch of the offence.
	AtRisk   fixed.Value `json:"at_risk"`
	Reported time.Time   `json:"reported"`
	// Deadline ends the present stage. For a final case it is when the case ended.
	Deadline time.Time `json:"deadline"`
	// Guilty and Innocent are the voters of the latest vote, in order.
	Guilty   []identity.ID `json:"guilty"`
	Innocent []identity.ID `json:"innocent"`
	// Slashed is set once the case is executed. The host pays the reporter's part.
	Slashed Split `json:"slashed"`
}

// Tally judges the present vote: two thirds of the validators other than the
// accused must find guilt to confirm a case, or innocence to win an appeal.
func (c Case) Tally(set Set) Verdict {
	needed := twoThirds(set.others(c.Accused))
	if c.Status == CaseAppealed {
		return Verdict{atLeast("votes to overturn", countOf(c.Innocent, set.Has), needed)}
	}
	return Verdict{atLeast("votes to confirm", countOf(c.Guilty, set.Has), needed)}
}

func twoThirds(voters int) int { return max(1, (2*voters+2)/3) }

func (c Case) final() bool { return c.Status == CaseExecuted || c.Status == CaseRejected }

func (c Case) clone() Case {
	c.Guilty, c.Innocent = slices.Clone(c.Guilty), slices.Clone(c.Innocent)
	return c
}

func (c Case) check(s stakesState) error {
	return faults.Join(
		c.Report.check(),
		need(c.Status == CasePending || c.Status == CaseConfirmed || c.Status == CaseAppealed, "case %v is not open", c.ID),
		need(s.Accounts[c.Accused].term(c.Epoch) != nil, "case %v is against no term served", c.ID),
		need(ascending(c.Guilty, identity.ID.Compare) && ascending(c.Innocent, identity.ID.Compare),
			"the voters in case %v are repeated or out of order", c.ID),
		within("stake at risk", c.AtRisk, 0, maxStake),
	)
}

// Judgement is a validator's signed vote in a case.
type Judgement struct {
	Network Hash `json:"network"`
	Case    Hash `json:"case"`
	// Appeal is whether the vote is on the appeal, so that none counts in both stages.
	Appeal bool `json:"appeal,omitempty"`
	Guilty bool `json:"guilty"`
	Endorsement
}

// Sign returns the judgement with the key as its voter.
func (j Judgement) Sign(key identity.Signer) (Judgement, error) {
	var err error
	j.Endorsement, err = j.message().sign(key)
	return j, err
}

func (j Judgement) message() message {
	return newMessage("judgement", j.Network).raw(j.Case).flag(j.Appeal).flag(j.Guilty)
}
