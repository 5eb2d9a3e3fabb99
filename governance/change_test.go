package governance_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
)

func TestPhasesNeedEveryHourSustained(t *testing.T) {
	var census governance.Census
	now := start
	watch := func(span time.Duration, nodes int) governance.Phase {
		for end := now.Add(span); now.Before(end); now = now.Add(10 * time.Minute) {
			if census.Observe(now, nodes) {
				census.Review(now, governance.Activity{})
			}
		}
		return census.Phase
	}
	assert.Equal(t, governance.PhaseFrozen, watch(10*day, 15))
	watch(6*day, 16)
	watch(time.Hour, 15)
	assert.Equal(t, governance.PhaseFrozen, watch(7*day, 16))
	assert.Equal(t, governance.PhaseStandard, watch(2*time.Hour, 16))
	assert.Equal(t, 30*day, census.ColdUntil.Sub(census.ColdFrom))
	assert.Equal(t, governance.PhaseStandard, watch(30*day, 1024))
	assert.Equal(t, governance.PhaseConstitutional, watch(2*time.Hour, 1024))
	assert.Equal(t, governance.PhaseStandard, watch(2*time.Hour, 1023))
}

func TestAConstitutionalChangeCoolsAndThenEndsTheOldVersion(t *testing.T) {
	n := newNode(governance.Network{ActiveNodes: 1024, TotalReputation: 100 * 2000, Phase: governance.PhaseConstitutional})
	assert.Equal(t, governance.Barred, n.state(n.propose(1, change(governance.TierStandard, day))).Status)

	id := n.propose(2, change(governance.TierConstitutional, 90*day))
	n.vote(id, governance.Endorse, equal(26)...)
	assert.Equal(t, governance.Converging, n.state(id).Status)
	n.vote(id, governance.Reject, equal(3)...)
	assert.Equal(t, governance.Open, n.state(id).Status)
	n.vote(id, governance.Endorse, 2000)
	assert.Equal(t, governance.Ratified, n.state(id).Status, "30% turnout and 0.90")
	n.add(sign(0, envelope.TypeAdopt, 0, governance.Adoption{Proposal: id, Success: true}))

	for _, step := range []struct {
		at   time.Duration
		want [3]int
	}{{120*day - time.Second, [3]int{0, 0, 1}}, {120 * day, [3]int{1, 0, 1}}, {210 * day, [3]int{1, 1, 1}}, {5000 * day, [3]int{1, 1, 1}}} {
		n.at(step.at)
		v := n.Versions()
		assert.Equal(t, step.want, [3]int{v.Speaks, v.Oldest, v.Newest}, step.at)
	}
	assert.False(t, n.state(id).Archived, "a protocol change is a permanent record")
}

func TestWhichOfTwoRatifiedChangesWins(t *testing.T) {
	contest := func(second func(first envelope.ID) governance.Proposal) (first, other, winner envelope.ID) {
		n := newNode(governance.Network{ActiveNodes: 16, Phase: governance.PhaseStandard})
		first = n.propose(1, change(governance.TierStandard, 2*day))
		other = n.propose(2, second(first))
		n.vote(other, governance.Endorse, equal(8)...)
		n.vote(first, governance.Endorse, equal(8)...)
		n.at(4 * day)
		return first, other, n.Versions().Next
	}
	_, earlier, winner := contest(func(envelope.ID) governance.Proposal { return change(governance.TierStandard, day) })
	assert.Equal(t, earlier, winner)

	a, b, winner := contest(func(envelope.ID) governance.Proposal { return change(governance.TierStandard, 2*day) })
	assert.Equal(t, min(a.String(), b.String()), winner.String())

	_, improved, winner := contest(func(first envelope.ID) governance.Proposal {
		p := change(governance.TierStandard, 3*day)
		p.Supersedes = &first
		return p
	})
	assert.Equal(t, improved, winner)
}

func TestSchemaFaultsNameTheirField(t *testing.T) {
	for _, c := range []struct {
		field string
		spoil func(*governance.Proposal)
	}{
		{"title", func(p *governance.Proposal) { p.Title = " " }},
		{"tier", func(p *governance.Proposal) { p.Tier = "supreme" }},
		{"voting_deadline", func(p *governance.Proposal) { p.Deadline = 0 }},
		{"voting_deadline", func(p *governance.Proposal) { p.Deadline = start.Add(90*day).UnixMilli() + 1 }},
		{"voting_deadline", func(p *governance.Proposal) { p.Tier = governance.TierConstitutional }},
		{"eol", func(p *governance.Proposal) { p.EOL = new(start.Add(30 * day).UnixMilli()) }},
		{"body", func(p *governance.Proposal) { p.Body = "" }},
		{"content_hash", func(p *governance.Proposal) { p.ContentInline = []byte("spam") }},
		{"content_size", func(p *governance.Proposal) { p.ContentSize = 5 }},
		{"content_inline", func(p *governance.Proposal) { p.ContentInline = make([]byte, governance.MaxInline+1) }},
		{"domains", func(p *governance.Proposal) { p.Domains = []string{""} }},
	} {
		p := change(governance.TierStandard, day)
		c.spoil(&p)
		_, err := governance.Read(must(envelope.Seal(key(1), envelope.TypePropose, start, p)))
		var fault *governance.FieldError
		require.ErrorAs(t, err, &fault, c.field)
		assert.Equal(t, c.field, fault.Field)
	}
}

func TestABackdatedWithdrawalUndoesNoRatifiedChange(t *testing.T) {
	for voters, want := range map[int]governance.Status{7: governance.Withdrawn, 8: governance.Ratified} {
		n := newNode(governance.Network{ActiveNodes: 16, Phase: governance.PhaseStandard})
		id := n.propose(0, change(governance.TierStandard, day))
		n.at(time.Hour)
		n.vote(id, governance.Endorse, equal(voters)...)
		withdrawal := sign(0, envelope.TypeWithdraw, time.Second, governance.Withdrawal{Proposal: id})
		if err := n.MayPublish(withdrawal.Message, withdrawal.receipt); want == governance.Ratified {
			require.ErrorIs(t, err, governance.ErrRatified)
		}
		n.at(2 * day)
		n.add(withdrawal)
		assert.Equal(t, want, n.state(id).Status)
		assert.Equal(t, want == governance.Ratified, n.Versions().Accepts(1))
	}
}

func TestAClockSetBackDoesNotMoveTheEndOfColdStart(t *testing.T) {
	lead := governance.Activity{Highest: 3000}
	for _, back := range []time.Duration{5 * day, 400 * day} {
		census := governance.Census{ColdFrom: start, ColdUntil: start.Add(30 * day)}
		census.Review(start.Add(-back), lead)
		require.WithinDuration(t, start.Add(30*day), census.ColdUntil, 0)

		ended := start.Add(10 * day)
		census.Review(ended, lead)
		census.Review(ended.Add(-back), lead)
		assert.WithinDuration(t, ended, census.ColdUntil, 0)
	}
}

func TestABackdatedChangeNeedsTheQuorumOfTheSmallestNetworkThatCouldMakeIt(t *testing.T) {
	for _, c := range []struct {
		tier   governance.Tier
		phase  governance.Phase
		quorum int
	}{{governance.TierStandard, governance.PhaseStandard, 8}, {governance.TierConstitutional, governance.PhaseConstitutional, 308}} {
		n := &node{Book: governance.NewBook(governance.Policy{Present: func(time.Time) int { return 0 }}), now: start.Add(1000 * day)}
		n.SetNetwork(governance.Network{ActiveNodes: 2000, TotalReputation: 2000 * 2000, Phase: c.phase}, n.now)
		id := n.propose(1, change(c.tier, 90*day))
		for voter := range c.quorum {
			require.NotEqual(t, governance.Ratified, n.state(id).Status, "%d voters", voter)
			n.add(sign(2+voter, envelope.TypeVote, 0, governance.Vote{Proposal: id, Stance: governance.Endorse}))
		}
		assert.Equal(t, governance.Ratified, n.state(id).Status)
	}
}

func TestALateLinkInAChainOfSupersessionDecidesTheContest(t *testing.T) {
	n := newNode(governance.Network{ActiveNodes: 16, Phase: governance.PhaseStandard})
	first := n.propose(1, change(governance.TierStandard, day))
	second, third := change(governance.TierStandard, 2*day), change(governance.TierStandard, 3*day)
	second.Supersedes = &first
	link := sign(2, envelope.TypePropose, 0, second)
	third.Supersedes = new(link.ID())
	last := n.propose(3, third)
	n.vote(first, governance.Endorse, equal(8)...)
	n.vote(last, governance.Endorse, equal(8)...)
	n.at(4 * day)
	require.Equal(t, first, n.Versions().Next)

	n.add(link)
	assert.Equal(t, last, n.Versions().Next)
}

func TestDeletingAContentProposalChangesNoWinner(t *testing.T) {
	n := newNode(governance.Network{ActiveNodes: 16, Phase: governance.PhaseStandard})
	first := n.propose(1, change(governance.TierStandard, day))
	second, third := content(day), change(governance.TierStandard, 3*day)
	second.Supersedes = &first
	third.Supersedes = new(n.propose(2, second))
	n.vote(first, governance.Endorse, equal(8)...)
	n.vote(n.propose(3, third), governance.Endorse, equal(8)...)
	n.at(4 * day)
	winner := n.Versions().Next
	n.at(400 * day)
	assert.Equal(t, winner.String(), n.Versions().Next.String())
}
