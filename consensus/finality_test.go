package consensus_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

func TestHardNeedsConsecutiveRounds(t *testing.T) {
	var applied []uint64
	p := newPuppets(t, consensus.Params{}, follower, script{apply: func(b consensus.Block) error {
		applied = append(applied, b.Round)
		return nil
	}}.install)
	one := p.block(p.origin, 1, 0, "one")
	three := p.block(one, 3, 0, "three")
	p.certify(one, three)
	assert.Equal(t, consensus.LevelQuorum, p.level(1))
	assert.Empty(t, applied)

	p.extend(three, 1)
	assert.Equal(t, []uint64{1, 3}, applied)
	assert.Equal(t, consensus.Finality{PassedOver: true}, must(p.Finality(2)))
	assert.Equal(t, consensus.LevelQuorum, p.level(4))
	f := must(p.Finality(1))
	assert.Equal(t, consensus.LevelHard, f.Level)
	assert.Equal(t, "one", string(f.Block.Payload))
	assert.Len(t, f.Votes, 3)
}

func TestHostIsToldWhenAQuorumIsPassedOver(t *testing.T) {
	p := newPuppets(t, consensus.Params{}, follower)
	one, two := p.block(p.origin, 1, 0, "one"), p.block(p.origin, 2, 0, "two")
	p.certify(one, two)
	p.extend(two, 1)
	assert.Equal(t, []consensus.PassedOver{{Ref: one.public()}}, heard[consensus.PassedOver](p))
	f := must(p.Finality(1))
	assert.True(t, f.PassedOver)
	assert.Equal(t, consensus.LevelQuorum, f.Level)
}

func TestFirstProofHoldsHardBackOnce(t *testing.T) {
	p := newPuppets(t, consensus.Params{}, follower)
	culprit := p.others[0]
	one := p.extend(p.origin, 1)
	p.hear(p.signed(p.others[1], 1, p.evidence(culprit, 1)))
	two := p.extend(one, 1)
	assert.Equal(t, consensus.LevelQuorum, p.level(1))

	p.restart()
	p.hear(p.signed(p.others[1], 3, p.evidence(culprit, 3)))
	assert.Len(t, heard[consensus.Equivocated](p), 1)
	p.extend(two, 1)
	assert.Equal(t, two.public(), p.Status().Hard)
}

func TestOnePenaltyPerArbiterAndRound(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	p.extend(p.origin, 3)
	culprit := p.others[0]
	p.hear(p.signed(p.others[1], 1, p.evidence(culprit, 1)), p.signed(p.others[1], 2, p.evidence(culprit, 2)))
	assert.Len(t, heard[consensus.Equivocated](p), 2)
	for range 2 {
		swapped := p.evidence(culprit, 1)
		swapped.Sides[0], swapped.Sides[1] = swapped.Sides[1], swapped.Sides[0]
		p.hear(p.signed(p.others[2], 1, swapped))
		assert.Empty(t, heard[consensus.Equivocated](p))
		assert.Len(t, must(p.Finality(1)).Proofs, 1)
		p.restart()
		assert.Empty(t, heard[consensus.Equivocated](p))
	}
}

func TestVoteAgainstOnesOwnCertificateIsEquivocation(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	p.extend(p.origin, 1)
	_, reveal := p.vote(p.others[0], wire.Ref{Round: 1, Root: rootCafe})
	p.hear(reveal)
	p.wait(time.Second)
	assert.Equal(t, []identity.ID{allKeys()[p.others[0]].ID()}, p.Status().Culprits)
	assert.Len(t, said[*wire.Evidence](p), 1)
}

func TestHaltsBeyondF(t *testing.T) {
	t.Run("equivocators", func(t *testing.T) {
		p := newPuppets(t, consensus.Params{})
		p.hear(p.signed(p.others[2], 5, p.evidence(p.others[0], 5)))
		assert.Nil(t, p.Status().Halted)
		p.hear(p.signed(p.others[2], 5, p.evidence(p.others[1], 5)))
		require.Len(t, heard[consensus.Halted](p), 1)
		assert.Len(t, heard[consensus.Halted](p)[0].Culprits, 2)
		p.hear(p.proposal(p.block(p.origin, 1, 0, "a")))
		p.extend(p.origin, 2)
		assert.Zero(t, p.Status().Voted)
		assert.Zero(t, p.Status().Hard.Round)
	})
	t.Run("a certified rival of a HARD round", func(t *testing.T) {
		for _, rivalFirst := range []bool{false, true} {
			p := newPuppets(t, consensus.Params{}, follower)
			one, rival := p.extend(p.origin, 1), p.block(p.origin, 3, 0, "rival")
			blocks := []*made{p.block(one, 2, 0, ""), rival}
			if rivalFirst {
				blocks[0], blocks[1] = rival, blocks[0]
			}
			p.certify(blocks...)
			assert.Equal(t, []consensus.Halted{{Hard: one.public(), Rival: rival.public()}}, heard[consensus.Halted](p))
		}
	})
}

func TestAbsoluteNeedsBothEpochsAndTime(t *testing.T) {
	params := consensus.Params{EpochRounds: 2, DisputeEpochs: 3, DisputeTime: time.Hour}
	at := func(p *puppets, parent *made, d time.Duration) *made {
		b := p.block(parent, parent.Round+1, 0, "", func(b *wire.Block) { b.Time = uint64(start.Add(d).UnixMilli()) })
		p.certify(b)
		return b
	}
	t.Run("time comes last", func(t *testing.T) {
		p := newPuppets(t, params, follower)
		one := p.extend(p.origin, 1)
		genesis := p.extend(one, 1)
		b := at(p, genesis, 0)
		assert.Equal(t, []consensus.EpochSealed{{Epoch: 0, Last: one.public(), Genesis: genesis.public()}}, heard[consensus.EpochSealed](p))
		b = p.extend(at(p, b, time.Hour-time.Millisecond), 20)
		assert.Equal(t, consensus.LevelHard, p.level(1))
		p.restart()
		p.extend(at(p, b, time.Hour), 1)
		assert.Contains(t, heard[consensus.Reached](p), consensus.Reached{Ref: one.public(), Level: consensus.LevelAbsolute})
		assert.Equal(t, consensus.LevelAbsolute, p.level(1))
		assert.Equal(t, consensus.LevelHard, p.level(2))
	})
	t.Run("epochs come last", func(t *testing.T) {
		p := newPuppets(t, params, follower)
		b := p.extend(at(p, at(p, p.extend(p.origin, 2), 0), 9*time.Hour), 4)
		assert.Equal(t, consensus.LevelHard, p.level(1))
		p.extend(b, 1)
		assert.Equal(t, consensus.LevelAbsolute, p.level(1))
	})
}

func TestClusterReachesAbsoluteWithTheDefaults(t *testing.T) {
	c := newCluster(1, consensus.Params{}, 1)
	m := c.members[0]
	m.idle = true
	c.startAll()
	require.True(t, c.runUntil(48*time.Hour, func() bool { return m.Status().Absolute > 0 }))
	assert.EqualValues(t, 29, m.Status().Absolute)
	assert.EqualValues(t, 101*30, m.hard.Round)
	assert.Greater(t, c.now.Sub(start), 24*time.Hour)
}

func TestTimeIsTheMedianOfAQuorumOfAnchors(t *testing.T) {
	times := []time.Time{start, start.Add(time.Second), start.Add(1000 * time.Hour)}
	for name, c := range map[string]struct {
		time time.Time
		edit func(*puppets, []wire.Anchor) []wire.Anchor
	}{
		"good":           {times[1], nil},
		"not the median": {times[2], func(_ *puppets, a []wire.Anchor) []wire.Anchor { return a }},
		"too few":        {times[1], func(_ *puppets, a []wire.Anchor) []wire.Anchor { return a[1:] }},
		"one twice":      {times[2], func(_ *puppets, a []wire.Anchor) []wire.Anchor { return []wire.Anchor{a[1], a[2], a[2]} }},
		"forged":         {times[1], func(_ *puppets, a []wire.Anchor) []wire.Anchor { a[0].Time++; return a }},
		"later epoch":    {times[1], func(p *puppets, a []wire.Anchor) []wire.Anchor { a[0] = p.anchor(p.others[0], 1, start); return a }},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPuppets(t, consensus.Params{})
			b := p.block(p.origin, 1, 0, "", func(b *wire.Block) { b.Time = uint64(c.time.UnixMilli()) })
			p.hear(p.proposal(b, func(x *wire.Proposal) {
				for i, seat := range p.others {
					x.Anchors = append(x.Anchors, p.anchor(seat, 0, times[i]))
				}
				if c.edit != nil {
					x.Anchors = c.edit(p, x.Anchors)
				}
			}))
			assert.Equal(t, c.edit == nil, p.Status().Voted.Round == 1)
		})
	}
}

func TestTimeNeverRunsBackwards(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	one := p.block(p.origin, 1, 0, "", func(b *wire.Block) { b.Time = uint64(start.UnixMilli()) + 1 })
	p.certify(one)
	two := p.block(one, 2, 0, "", func(b *wire.Block) { b.Time-- })
	p.refuses(consensus.ErrProposal, p.proposal(two, func(x *wire.Proposal) {
		for _, seat := range p.others {
			x.Anchors = append(x.Anchors, p.anchor(seat, 0, start))
		}
	}))
}

func TestAnchorsExpire(t *testing.T) {
	p := newPuppets(t, consensus.Params{EpochRounds: 2}, follower)
	p.extend(p.origin, 19)
	old, future, good := p.anchor(0, 0, start), p.anchor(0, 12, start), p.anchor(0, 1, start)
	p.refuses(consensus.ErrStale, p.plain(&old))
	p.refuses(consensus.ErrAhead, p.plain(&future))
	again := p.anchor(0, 1, start.Add(time.Second))
	p.hear(p.plain(&good), p.plain(&again))
	p.wait(time.Second)
	assert.Equal(t, 1, p.Status().Offered, "one per publisher")
}

func TestDriftIsReportedAndDeprioritized(t *testing.T) {
	c := newCluster(4, consensus.Params{EpochRounds: 5}, 1)
	c.members[2].skew, c.members[3].skew = 29*time.Second, time.Hour
	for _, m := range c.members {
		m.idle = true
	}
	var included []wire.Anchor
	c.route = func(_, _ *member, data []byte) time.Duration {
		if p, ok := must(c.domain.Decode(data)).Body.(*wire.Proposal); ok {
			included = append(included, p.Anchors...)
		}
		return time.Millisecond
	}
	c.startAll().reach(t, 20, time.Hour)
	drifts := eventsOf[consensus.Drifted](c.members[0])
	require.NotEmpty(t, drifts)
	for _, drift := range drifts {
		assert.Equal(t, c.arbiters[3], drift.Publisher)
		assert.InDelta(t, time.Hour, drift.Drift, float64(30*time.Second))
	}
	require.NotEmpty(t, included)
	for _, a := range included {
		assert.NotEqual(t, 3, a.Publisher)
	}
	assert.WithinDuration(t, c.now, c.members[0].Status().Time, 6*30*time.Second)
}
