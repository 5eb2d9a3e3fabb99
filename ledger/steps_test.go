package ledger_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

func TestEquivocationCostsStakeAndReputationOnce(t *testing.T) {
	c := newChain(t, newWorld())
	culprit, reporter := c.Candidates[0], c.Candidates[1]
	wrongEpoch := c.equivocation(culprit, 1, 5)
	wrongEpoch.Epoch = 0
	require.ErrorIs(t, c.try(reporter, wrongEpoch), identity.ErrSignature)
	c.do(reporter, c.equivocation(culprit, 0, 5))
	require.ErrorIs(t, c.try(reporter, c.equivocation(culprit, 0, 6)), validators.ErrDuplicate)
	assert.Zero(t, c.account(culprit).Stake.Amount)
	assert.Equal(t, fixed.Value(1200), c.account(culprit).Reputation, "a fifth of 0.8 less the stake")
	assert.Equal(t, fixed.Value(8600), c.account(reporter).Reputation)
	assert.ErrorIs(t, c.try(culprit, ledger.Found{Federation: "new"}), federation.ErrUnmet, "the penalty reaches federations")
}

func TestTwoChoicesInOneVoteCostTheStake(t *testing.T) {
	c := newChain(t, newWorld())
	vote := func(choice validators.Choice) validators.Vote {
		v, err := validators.Vote{Network: c.Network, Proposal: ledger.Hash{1}, Choice: choice, At: start}.Sign(c.Candidates[0])
		require.NoError(t, err)
		return v
	}
	c.do(c.Candidates[1], ledger.ProveDoubleVote{A: vote(validators.Reject), B: vote(validators.Abstain)})
	assert.Equal(t, fixed.Value(6000), c.account(c.Candidates[0]).Reputation)
}

func TestLockedStakeCannotBeUsedTwice(t *testing.T) {
	c := newChain(t, newWorld())
	staker, founder := c.Candidates[4], c.Candidates[5]
	c.do(staker, c.Attest(staker, start))
	c.do(staker, c.Attest(founder, start))
	c.do(staker, ledger.Stake{Amount: 7600})
	_, beliefs := ledgertest.Claim(0)
	c.do(staker, ledger.Elevate{Beliefs: beliefs})
	assert.ErrorIs(t, c.try(staker, ledger.Found{Federation: "new"}), federation.ErrUnmet)
	assert.ErrorIs(t, c.try(staker, ledger.Propose{Beliefs: beliefs}), ledger.ErrForbidden)
	c.do(founder, ledger.Found{Federation: "new"})
	c.do(founder, ledger.Propose{Beliefs: beliefs})
	assert.ErrorIs(t, c.try(founder, ledger.Stake{Amount: 6501}), validators.ErrNotEligible)
	c.do(founder, ledger.Stake{Amount: 6500})

	c.do(staker, ledger.Unbond{})
	c.round(validators.StakeCooldown)
	c.do(staker, ledger.Withdraw{})
	c.do(staker, ledger.Found{Federation: "newer"})
}

func TestOneErrorHasOneNameWhicheverPartRefuses(t *testing.T) {
	c := newChain(t, newWorld())
	assert.ErrorIs(t, c.try(c.Candidates[0], ledger.Leave{Federation: "absent"}), ledger.ErrUnknown, "from the federations")
	assert.ErrorIs(t, c.try(c.Candidates[0], ledger.Appeal{Case: ledger.Hash{9}}), ledger.ErrUnknown, "from the validators")
}

func TestAnAppealOverturnsACase(t *testing.T) {
	c := newChain(t, newWorld())
	accused := c.Candidates[3]
	c.do(ledgertest.Member(0, 0), ledger.Report{Accused: accused.ID(), Offence: validators.OffenceCensorship, Evidence: ledger.Hash{1}})
	id := c.Cases()[0].ID
	for _, appeal := range []bool{false, true} {
		for _, key := range c.Candidates[:2] {
			j, err := validators.Judgement{Network: c.Network, Case: id, Appeal: appeal, Guilty: !appeal}.Sign(key)
			require.NoError(t, err)
			c.do(key, ledger.Judge{Judgement: j})
		}
		if !appeal {
			c.do(accused, ledger.Appeal{Case: id})
		}
	}
	assert.Empty(t, c.Cases())
	assert.Equal(t, fixed.Value(2000), c.account(accused).Stake.Amount)
}

func TestMotionsChangeParametersAndPauseElevations(t *testing.T) {
	c := newChain(t, newWorld())
	for _, m := range []validators.Motion{{Action: validators.ActionPause}, {Action: validators.ActionEmergencyChange, Parameter: validators.ParamMinStake, Value: 1500}} {
		m.Network = c.Network
		for _, key := range c.Candidates[:4] {
			approval, err := m.Sign(key)
			require.NoError(t, err)
			c.do(key, ledger.Approve{Motion: m, Approval: approval})
		}
	}
	_, beliefs := ledgertest.Claim(0)
	assert.ErrorIs(t, c.try(c.Candidates[0], ledger.Elevate{Beliefs: beliefs}), validators.ErrPaused)
	assert.Equal(t, fixed.Value(1500), c.Params().MinStake)
}

func TestMembershipNeedsBothSides(t *testing.T) {
	c := newChain(t, newWorld())
	leader, agent := ledgertest.Member(1, 0), c.Candidates[0]
	admit := ledger.Admit{Federation: "fed-1", Agent: agent.ID()}
	require.ErrorIs(t, c.try(leader, admit), ledger.ErrForbidden)
	c.do(agent, ledger.Join{Federation: "fed-1"})
	require.ErrorIs(t, c.try(agent, admit), federation.ErrForbidden)
	c.do(leader, admit)
	assert.Len(t, c.account(agent).Federations, 2)
	c.do(agent, ledger.Leave{Federation: "fed-1"})
	assert.ErrorIs(t, c.try(leader, admit), ledger.ErrForbidden)
	assert.ErrorIs(t, c.try(leader, ledger.CheckSource{}), ledger.ErrForbidden)
}

func TestOnlyItsSignerRevokesAnAttestation(t *testing.T) {
	c := newChain(t, newWorld())
	key := c.Candidates[4]
	attest := c.Attest(key, start)
	c.do(key, attest)
	revoke := ledger.Revoke{Subject: key.ID(), Attestation: attest.Attestation.ID()}
	require.ErrorIs(t, c.try(key, revoke), ledger.ErrUnknown)
	c.do(c.Provider, revoke)
	assert.ErrorIs(t, c.try(key, ledger.Stake{Amount: 2000}), validators.ErrNotEligible)
}

func TestReputationIsTheMedianOfAQuorumAndFollowsADelegation(t *testing.T) {
	c := newChain(t, newWorld())
	node, key, rumoured := ledgertest.Key("node"), ledgertest.Key("consensus"), ledgertest.Key("rumoured")
	view := func(scores ...fixed.Value) {
		for i, score := range scores {
			opinions := []ledger.Opinion{{ID: node.ID(), Reputation: score}}
			if i < 2 {
				opinions = append(opinions, ledger.Opinion{ID: rumoured.ID()}, ledger.Opinion{ID: rumoured.ID()})
			}
			c.do(c.Candidates[i], ledger.View{Epoch: c.Epoch(), Opinions: opinions})
		}
		c.finishEpoch(c.Candidates...)
	}
	view(fixed.One, 4000, 5000)
	assert.Equal(t, fixed.Value(5000), c.account(node).Reputation)
	_, err := c.Account(rumoured.ID())
	assert.ErrorIs(t, err, ledger.ErrUnknown)

	delegate, err := ledger.NewDelegate(c.Network, node.ID(), key)
	require.NoError(t, err)
	c.do(node, delegate)
	require.ErrorIs(t, c.try(node, delegate), ledger.ErrRepeated)
	view(6000, 6000, 0, 7000)
	assert.Zero(t, c.account(node).Reputation)
	assert.Equal(t, fixed.Value(6000), c.account(key).Reputation)
}

func TestConfirmedSybilsLoseTheirStakesAndElevations(t *testing.T) {
	c := newChain(t, newWorld())
	content, _ := ledgertest.Claim(0)
	founder := ledgertest.Member(2, 0)
	c.propose(0)
	c.work(c.Candidates...)
	_, err := c.Prove(content)
	require.NoError(t, err)
	c.do(founder, ledger.Found{Federation: "front"})

	flag := ledger.Investigate{
		Targets:  []federation.ID{"fed-2", "front"},
		Evidence: federation.Evidence{Kind: federation.TriggerValidatorFlag, Strength: fixed.One, Document: federation.Hash{1}},
	}
	require.ErrorIs(t, c.try(founder, flag), ledger.ErrForbidden)
	c.quorum(flag)
	c.quorum(ledger.Resolve{Investigation: 1})
	decide := ledger.Decide{Investigation: 1, Sybil: true}
	c.do(c.Candidates[3], decide)
	require.ErrorIs(t, c.try(c.Candidates[3], decide), ledger.ErrRepeated)
	c.do(c.Candidates[2], decide)
	c.do(c.Candidates[1], decide)

	assert.Zero(t, c.account(founder).Locked)
	assert.LessOrEqual(t, c.account(founder).Reputation, fixed.Value(6000))
	_, err = c.Prove(content)
	assert.ErrorIs(t, err, ledger.ErrUnknown)
}

func TestACaughtFounderCannotShedItsFlagByMoving(t *testing.T) {
	c := newChain(t, newWorld())
	founder := ledgertest.Member(2, 0)
	c.quorum(ledger.Investigate{
		Targets:  []federation.ID{"fed-2"},
		Evidence: federation.Evidence{Kind: federation.TriggerValidatorFlag, Strength: fixed.One, Document: federation.Hash{1}},
	})
	c.quorum(ledger.Resolve{Investigation: 1})
	c.quorum(ledger.Decide{Investigation: 1, Sybil: true})
	require.Zero(t, c.account(founder).Locked)
	require.Empty(t, c.account(founder).Federations)

	delegate, err := ledger.NewDelegate(c.Network, founder.ID(), ledgertest.Key("fresh"))
	require.NoError(t, err)
	err = c.try(founder, delegate)
	require.ErrorIs(t, err, ledger.ErrForbidden)
	assert.ErrorContains(t, err, "caught")
}

func TestAProposalThatAQuorumFindsUnfoundedCostsItsStake(t *testing.T) {
	c := newChain(t, newWorld())
	proposer := ledgertest.Member(0, 3)
	c.counsel.Review = func(ledger.Claim) validators.Choice { return validators.Reject }
	c.propose(0)
	c.work(c.Candidates...)
	assert.Equal(t, fixed.Value(8000), c.account(proposer).Reputation, "the hosts' own objection is no fault of the proposer's")
	assert.Zero(t, c.account(proposer).Locked)

	c.propose(1)
	_, beliefs := ledgertest.Claim(1)
	c.quorum(ledger.Condemn{Beliefs: beliefs})
	c.round(time.Hour)
	c.work(c.Candidates...)
	assert.Equal(t, fixed.Value(7500), c.account(proposer).Reputation)
	assert.Equal(t, 59, c.account(ledgertest.Member(0, 2)).Upheld)
}

func TestLaterApprovalsMakeUpForAQuorumOfTooFewFederations(t *testing.T) {
	c := newChain(t, newWorld())
	c.stand()
	c.finishEpoch(c.Candidates...)
	c.propose(0)
	content, _ := ledgertest.Claim(0)
	c.work(append([]*identity.Key{c.Candidates[6]}, c.Candidates[:4]...)...) // the first and the last share a federation
	_, err := c.Prove(content)
	require.ErrorIs(t, err, ledger.ErrUnknown)
	forged := validators.Vote{Choice: validators.Approve, Endorsement: validators.Endorsement{Signer: c.Candidates[4].ID()}}
	require.Error(t, c.try(c.Candidates[0], ledger.Vote{Content: content, Vote: forged}))

	c.round(time.Hour)
	c.work(c.Candidates[4])
	proof, err := c.Prove(content)
	require.NoError(t, err)
	_, _, err = c.Genesis.VerifyProof(bytes.NewReader(proof))
	assert.NoError(t, err)
}

func TestOnlyAnAbsenceOnRecordCanBeReported(t *testing.T) {
	c := newChain(t, newWorld())
	report := ledger.Report{Accused: c.Candidates[1].ID(), Offence: validators.OffenceUnavailability, Evidence: ledger.Hash{1}}
	assert.ErrorIs(t, c.try(ledgertest.Member(0, 0), report), ledger.ErrForbidden)
	c.finishEpoch(c.Candidates[1:]...)
	assert.ErrorIs(t, c.try(ledgertest.Member(0, 0), report), ledger.ErrForbidden)
	require.Len(t, c.Cases(), 1)
	assert.Equal(t, c.Candidates[0].ID(), c.Cases()[0].Accused)
}

func TestADelegationGivesNoSecondVerification(t *testing.T) {
	c := newChain(t, newWorld())
	node, key := ledgertest.Member(1, 5), ledgertest.Key("consensus")
	c.do(node, ledger.Share{ID: "own", Federation: "fed-1", Domain: "physics", Content: federation.Hash{1}, Confidence: 5000})
	c.do(node, ledger.Verify{Belief: "claim-0-0", Confirms: true})
	c.do(node, ledger.Leave{Federation: "fed-1"})
	delegate, err := ledger.NewDelegate(c.Network, node.ID(), key)
	require.NoError(t, err)
	c.do(node, delegate)
	for _, belief := range []federation.BeliefID{"own", "claim-0-0"} {
		assert.ErrorIs(t, c.try(key, ledger.Verify{Belief: belief, Confirms: true}), ledger.ErrForbidden)
	}
	c.do(key, ledger.Verify{Belief: "claim-1-0", Confirms: true})
}

func TestViewsThatGiveOnlyAScoreLeaveTheRest(t *testing.T) {
	c := newChain(t, newWorld())
	agent := ledgertest.Member(0, 1)
	want := c.account(agent).Opinion
	want.Reputation = 7000
	c.quorum(ledger.View{Opinions: []ledger.Opinion{{ID: agent.ID(), Reputation: 7000}}})
	c.finishEpoch(c.Candidates...)
	assert.Equal(t, want, c.account(agent).Opinion)
}

func TestAValidatorsTestimonyBringsACaseToAVote(t *testing.T) {
	c := newChain(t, newWorld())
	evidence := func(strength fixed.Value, document byte) federation.Evidence {
		return federation.Evidence{Kind: federation.TriggerReport, Strength: strength, Document: federation.Hash{document}}
	}
	c.do(c.Candidates[0], ledger.Investigate{Targets: []federation.ID{"fed-2"}, Evidence: evidence(5000, 1)})
	testify := ledger.Testify{Investigation: 1, Evidence: evidence(fixed.One, 2)}
	require.ErrorIs(t, c.try(ledgertest.Member(0, 0), testify), ledger.ErrForbidden)
	c.do(c.Candidates[1], testify)
	require.ErrorIs(t, c.try(c.Candidates[2], testify), federation.ErrDuplicate)
	c.quorum(ledger.Resolve{Investigation: 1})
	investigation, err := c.Investigation(1)
	require.NoError(t, err)
	assert.Equal(t, federation.InvestigationUnderReview, investigation.Status)
}

func TestAnAnchorFederationVouchesForANewOne(t *testing.T) {
	w := ledgertest.New(start, 4, 4, 500, ledger.Pace{})
	enlarge(t, w, 0, 10)
	c := newChain(t, w)
	leader, vouch := ledgertest.Member(0, 0), ledger.Vouch{Voucher: "fed-0", Vouchee: "new", Stake: 500}
	c.do(ledgertest.Member(1, 5), ledger.Found{Federation: "new"})
	require.ErrorIs(t, c.try(leader, vouch), federation.ErrUnmet)
	for claim := range 3 {
		c.propose(claim)
	}
	c.work(c.Candidates...)
	c.round(day)
	require.ErrorIs(t, c.try(ledgertest.Member(0, 1), vouch), federation.ErrForbidden)
	c.do(leader, vouch)
	c.Machine = c.copy()
	assert.ErrorIs(t, c.try(leader, vouch), federation.ErrDuplicate)
}
