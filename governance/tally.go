package governance

import (
	"fmt"

	"github.com/valence-go/valence/fixed"
)

const (
	minVoters = 3

	standardThreshold       fixed.Value = 6700
	protocolThreshold       fixed.Value = 8000
	constitutionalThreshold fixed.Value = 9000

	standardQuorumShare       fixed.Value = 1000
	constitutionalQuorumShare fixed.Value = 3000
)

// Count is the standing votes of one stance.
type Count struct {
	Voters int
	Weight fixed.Value
}

// Tally weighs the standing votes on a proposal. Abstentions count toward
// quorum but not toward the ratio.
type Tally struct {
	Endorse, Reject, Abstain Count

	// Headcount is true in cold start, when every voter counts as one.
	Headcount bool
	// Threshold is the share of the endorsing and rejecting votes that decides.
	Threshold fixed.Value
	// QuorumVoters and QuorumWeight are the least turnout; both must be met.
	QuorumVoters int
	QuorumWeight fixed.Value
}

// Electorate is the network against which a proposal is tallied.
type Electorate struct {
	ActiveNodes     int         `json:"active_nodes"`
	TotalReputation fixed.Value `json:"total_reputation"`
	Phase           Phase       `json:"phase"`
	// ColdStart is true while votes are counted by head.
	ColdStart bool `json:"cold_start,omitzero"`
	// MadeInColdStart is true for a proposal made in cold start.
	MadeInColdStart bool `json:"made_in_cold_start,omitzero"`
}

// judgedBy returns t with the quorum and threshold that apply to terms.
func (t Tally) judgedBy(terms *Terms, in Electorate, threshold fixed.Value) Tally {
	t.QuorumVoters, t.Threshold = minVoters, threshold
	if terms.Governs() {
		t.Threshold = max(threshold, protocolThreshold)
	}
	switch {
	case terms.Tier == TierConstitutional:
		t.Threshold = max(threshold, constitutionalThreshold)
		t.QuorumWeight = in.TotalReputation.Mul(constitutionalQuorumShare)
	case in.ColdStart:
		t.Headcount = true
		t.QuorumVoters = max(minVoters, in.ActiveNodes/2+1)
		return t
	default:
		t.QuorumWeight = quorumWeight(in.ActiveNodes, in.TotalReputation)
	}
	if in.MadeInColdStart {
		t.QuorumVoters = max(minVoters, (in.ActiveNodes+1)/2)
	}
	return t
}

// quorumWeight is the least turnout on a standard proposal.
func quorumWeight(activeNodes int, total fixed.Value) fixed.Value {
	return max(fixed.Value(activeNodes)*standardQuorumShare, total.Mul(standardQuorumShare))
}

// Voters returns how many identities have a standing vote.
func (t Tally) Voters() int { return t.Endorse.Voters + t.Reject.Voters + t.Abstain.Voters }

// Weight returns the weight of all standing votes.
func (t Tally) Weight() fixed.Value { return t.Endorse.Weight + t.Reject.Weight + t.Abstain.Weight }

// Ratio returns the endorsing share, truncated. Decisions use the exact share.
func (t Tally) Ratio() fixed.Value {
	return fixed.Ratio(t.size(t.Endorse), t.size(t.Endorse)+t.size(t.Reject))
}

// Quorate reports whether enough of the network has voted.
func (t Tally) Quorate() bool { return t.Voters() >= t.QuorumVoters && t.Weight() >= t.QuorumWeight }

// Ratifies reports whether the votes meet both quorum and threshold.
func (t Tally) Ratifies() bool { return t.Quorate() && t.carries(t.Endorse) }

// carries reports whether one side has the deciding share.
func (t Tally) carries(side Count) bool {
	part, whole := t.size(side), t.size(t.Endorse)+t.size(t.Reject)
	if t.Headcount && part*int64(fixed.One) <= whole*int64(standardThreshold) {
		return false // a headcount needs more than 67%, not just as much
	}
	return fixed.AtLeast(part, whole, t.Threshold)
}

func (t Tally) size(c Count) int64 {
	if t.Headcount {
		return int64(c.Voters)
	}
	return int64(c.Weight)
}

func (t Tally) String() string {
	text := fmt.Sprintf("%d endorse, %d reject, %d abstain; ratio %s, needs %s; voters %d, needs %d",
		t.Endorse.Voters, t.Reject.Voters, t.Abstain.Voters, t.Ratio(), t.Threshold, t.Voters(), t.QuorumVoters)
	if t.Headcount {
		return text + "; by headcount"
	}
	return text + fmt.Sprintf("; weight %s, needs %s", t.Weight(), t.QuorumWeight)
}

// add counts one vote in, or out if sign is -1.
func (t *Tally) add(c cast, sign int) {
	side := &t.Abstain
	switch c.stance {
	case Endorse:
		side = &t.Endorse
	case Reject:
		side = &t.Reject
	case Abstain:
	}
	side.Voters += sign
	side.Weight += fixed.Value(sign) * c.weight
}
