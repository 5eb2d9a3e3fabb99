package governance_test

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/internal/property"
	"github.com/valence-go/valence/internal/vectors"
)

func equal(count int) []fixed.Value { return slices.Repeat([]fixed.Value{2000}, count) }

func TestTallyVectors(t *testing.T) {
	for _, v := range vectors.V0[[]struct {
		Mode                     string
		Active                   int         `json:"active_nodes"`
		Total                    fixed.Value `json:"total_reputation"`
		Endorse, Reject, Abstain json.RawMessage
		Voters                   int
		Quorum, Ratio            fixed.Value
		Ratified                 bool
	}](t, "tallies") {
		network, p := governance.Network{ActiveNodes: v.Active, TotalReputation: v.Total, Phase: governance.PhaseStandard}, content(day)
		switch v.Mode {
		case "headcount":
			network.ColdFrom, network.ColdUntil = start, start.Add(30*day)
		case "weighted, proposed in cold start":
			network.ColdFrom, network.ColdUntil = start, start.Add(time.Hour)
		case "constitutional":
			network.Phase, p = governance.PhaseConstitutional, change(governance.TierConstitutional, 90*day)
		default:
			require.Equal(t, "weighted", v.Mode)
		}
		n := newNode(network)
		id := n.propose(1, p)
		n.at(2 * time.Hour)
		n.vote(id, governance.Endorse, slices.Repeat([]fixed.Value{fixed.One}, v.Voters)...)
		for stance, raw := range map[governance.Stance]json.RawMessage{governance.Endorse: v.Endorse, governance.Reject: v.Reject, governance.Abstain: v.Abstain} {
			var weights []fixed.Value
			if count := 0; json.Unmarshal(raw, &weights) != nil && json.Unmarshal(raw, &count) == nil {
				weights = equal(count)
			}
			n.vote(id, stance, weights...)
		}
		tally := n.state(id).Tally
		assert.Equal(t, v.Ratified, tally.Ratifies(), v.Mode)
		if v.Quorum != 0 {
			assert.Equal(t, v.Quorum, tally.QuorumWeight, v.Mode)
		}
		if v.Ratio != 0 {
			assert.Equal(t, v.Ratio, tally.Ratio(), v.Mode)
		}
	}
}

func TestMerkleAndActivityVectors(t *testing.T) {
	for _, v := range vectors.V0[[]struct {
		IDs  []string
		Root governance.Root
	}](t, "merkle") {
		slices.Reverse(v.IDs)
		assert.Equal(t, v.Root, governance.MerkleRoot(v.IDs))
	}
	for _, v := range vectors.V0[[]struct {
		Adopted            int
		Earned, Multiplier fixed.Value
		Pairs              int `json:"challenge_pairs"`
		Days               int `json:"sustain_days"`
	}](t, "activity") {
		activity := governance.Activity{Adopted: v.Adopted, Earned: v.Earned, ChallengePairs: v.Pairs}
		assert.Equal(t, v.Multiplier, activity.Multiplier())
		assert.Equal(t, v.Days, activity.SustainDays())
	}
}

func TestLifecycleBeforeAndAfterTheDeadline(t *testing.T) {
	for name, c := range map[string]struct {
		endorse, reject, abstain []fixed.Value
		open, closed             governance.Status
	}{
		"no votes":                   {nil, nil, nil, governance.Open, governance.Expired},
		"two voters are too few":     {[]fixed.Value{9000, 9000}, nil, nil, governance.Converging, governance.Expired},
		"too little weight":          {[]fixed.Value{1000, 1000, 1999}, nil, nil, governance.Converging, governance.Expired},
		"two of three is below 0.67": {equal(2), equal(1), nil, governance.Open, governance.Expired},
		"exactly 0.67":               {[]fixed.Value{3000, 3700}, []fixed.Value{3300}, nil, governance.Ratified, governance.Ratified},
		"abstentions make quorum":    {equal(1), nil, equal(2), governance.Ratified, governance.Ratified},
		"abstentions alone":          {nil, nil, equal(4), governance.Open, governance.Expired},
		"rejected":                   {equal(1), equal(3), nil, governance.Rejected, governance.Rejected},
		"one rejection":              {nil, equal(1), nil, governance.Open, governance.Rejected},
	} {
		n := newNode(governance.Network{ActiveNodes: 4, TotalReputation: 8000})
		id := n.propose(1, content(day))
		n.vote(id, governance.Endorse, c.endorse...)
		n.vote(id, governance.Reject, c.reject...)
		n.vote(id, governance.Abstain, c.abstain...)
		n.at(day)
		assert.Equal(t, c.open, n.state(id).Status, name)
		n.at(day + time.Millisecond)
		n.SetNetwork(governance.Network{ActiveNodes: 400}, n.now)
		assert.Equal(t, c.closed, n.state(id).Status, "%s, whatever the network grows to", name)
	}
}

func TestArrivalOrderDecidesNothing(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		var proposals, responses []signed
		for i := range rapid.IntRange(1, 7).Draw(t, "proposals") {
			at := time.Duration(rapid.IntRange(0, 12).Draw(t, "day"))*day + time.Duration(i)*time.Second
			proposals = append(proposals, sign(1, envelope.TypePropose, at, content(20*day)))
		}
		for i := range rapid.IntRange(0, 40).Draw(t, "responses") {
			target, at := rapid.SampledFrom(proposals).Draw(t, "target").ID(), time.Duration(rapid.IntRange(13, 21).Draw(t, "day"))*day
			reason := string(rune('a' + i))
			if stance := rapid.SampledFrom([]governance.Stance{"endorse", "endorse", "endorse", "reject", "abstain", ""}).Draw(t, "stance"); stance != "" {
				responses = append(responses, sign(rapid.IntRange(1, 4).Draw(t, "voter"), envelope.TypeVote, at, governance.Vote{Proposal: target, Stance: stance, Reason: reason}))
			} else {
				responses = append(responses, sign(rapid.IntRange(1, 3).Draw(t, "signer"), envelope.TypeWithdraw, at, governance.Withdrawal{Proposal: target, Reason: reason}))
			}
		}
		replay := func(order []signed) ([]governance.State, governance.Root) {
			n := newNode(governance.Network{ActiveNodes: 4})
			n.at(22 * day)
			// As in sync, what was refused is offered again until nothing changes.
			for taken := true; taken; {
				taken = false
				for _, s := range order {
					taken = n.take(s) == nil || taken
				}
			}
			root, _ := n.Checkpoint()
			return n.Proposals(), root
		}
		all := slices.Concat(proposals, responses)
		want, wantRoot := replay(all)
		got, gotRoot := replay(rapid.Permutation(all).Draw(t, "order"))
		require.Equal(t, want, got)
		require.Equal(t, wantRoot, gotRoot)
	})
}

func TestSeverityOfADivergence(t *testing.T) {
	for different, want := range map[int]governance.Severity{0: "info", 4: "info", 5: "warning", 20: "warning", 21: "critical"} {
		assert.Equal(t, want, governance.Diverged{Different: different, Total: 100}.Severity())
	}
}

func TestStatusFollowsTheSizeOfTheNetwork(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		network := governance.Network{ColdFrom: start, ColdUntil: start.Add(time.Duration(rapid.IntRange(0, 1).Draw(t, "cold")) * day)}
		n := newNode(network)
		var ids []envelope.ID
		for author := range 4 {
			ids = append(ids, n.propose(author+1, content(day)))
			n.vote(ids[author], governance.Endorse, equal(rapid.IntRange(1, 9).Draw(t, "voters"))...)
		}
		for range 10 {
			network.ActiveNodes, network.TotalReputation = rapid.IntRange(1, 16).Draw(t, "active"), fixed.Value(rapid.IntRange(0, 150_000).Draw(t, "total"))
			n.SetNetwork(network, start)
			for _, id := range ids {
				require.Equal(t, n.state(id).Tally.Ratifies(), n.state(id).Status == governance.Ratified)
			}
		}
	})
}
