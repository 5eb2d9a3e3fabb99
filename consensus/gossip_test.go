package consensus_test

import (
	"crypto/sha256"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

func idOf(i int) wire.ID { return wire.IDOf(fmt.Append(nil, i)) }

func TestHaveIsRefusedWholeUnlessAllThreeAnchorsMatch(t *testing.T) {
	p := newPuppets(t, consensus.Params{EpochRounds: 4}, follower)
	tooOld := p.extend(p.origin, 3)
	oldest := p.extend(tooOld, 1)
	tip := p.extend(oldest, 5)
	for range 2 {
		for i, c := range []struct {
			have wire.Have
			want error
		}{
			{wire.Have{Rules: p.domain.Rules, State: oldest.ref}, nil},
			{wire.Have{Rules: p.domain.Rules, State: tip.ref}, nil},
			{wire.Have{Rules: rootE, State: tip.ref}, consensus.ErrRuleVersion},
			{wire.Have{Rules: p.domain.Rules, Fork: rootE, State: tip.ref}, consensus.ErrFork},
			{wire.Have{Rules: p.domain.Rules, State: wire.Ref{Round: 8, Root: rootE}}, consensus.ErrStateRoot},
			{wire.Have{Rules: p.domain.Rules, State: tooOld.ref}, consensus.ErrStateRoot},
		} {
			if c.have.IDs = []wire.ID{idOf(i)}; c.want == nil {
				p.hear(p.plain(&c.have))
				assert.Equal(t, []*wire.Want{{IDs: c.have.IDs}}, said[*wire.Want](p))
				continue
			}
			p.refuses(c.want, p.plain(&c.have))
			assert.Empty(t, said[*wire.Want](p))
		}
		p.restart()
	}
}

func TestCheckedMessagesAreOfferedAndServed(t *testing.T) {
	p := newPuppets(t, consensus.Params{}, follower)
	commit, _ := p.vote(0, wire.Ref{Round: 1})
	p.hear(commit, commit, p.plain(&wire.Want{IDs: []wire.ID{wire.IDOf(commit)}}))
	assert.Empty(t, p.sent, "nothing is passed on unchecked")
	assert.Equal(t, []consensus.Refusal{{Reason: consensus.ErrDuplicate, Count: 1}}, p.Status().Refusals)
	p.wait(100 * time.Millisecond)
	require.Len(t, said[*wire.Have](p), 1)
	p.hear(p.plain(&wire.Want{IDs: said[*wire.Have](p)[0].IDs}))
	assert.Len(t, said[*wire.Commit](p), 1)
}

func TestForgedCopyDoesNotShadowTheMessage(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	proposal := p.proposal(p.block(p.origin, 1, 0, "a"))
	forged := append([]byte(nil), proposal...)
	forged[len(forged)-64]++
	p.refuses(consensus.ErrSignature, forged)
	p.hear(proposal)
	assert.Len(t, said[*wire.Commit](p), 1)
}

func TestBloomFilter(t *testing.T) {
	falseHits := func(seed byte) (hits []int) {
		p := newPuppets(t, consensus.Params{}, follower, func(c *consensus.Config) { c.Seed[1] = seed })
		for i := range consensus.BloomEntries(4) {
			p.Remember(idOf(-1 - i))
		}
		for i := range 2000 {
			if p.Suspects(idOf(i)) {
				hits = append(hits, i)
			}
		}
		return hits
	}
	t.Run("about one false hit in a hundred", func(t *testing.T) {
		total := 0
		for seed := range byte(50) {
			total += len(falseHits(seed))
		}
		assert.InDelta(t, 1000, total, 300)
	})
	t.Run("salted per node", func(t *testing.T) { assert.NotEqual(t, falseHits(1), falseHits(2)) })
	t.Run("a hit delays and never loses", func(t *testing.T) {
		p := newPuppets(t, consensus.Params{}, follower)
		have := &wire.Have{Rules: p.domain.Rules, State: p.origin.ref, IDs: []wire.ID{idOf(1)}}
		p.Remember(idOf(1))
		p.hear(p.plain(have))
		assert.Empty(t, said[*wire.Want](p))
		have.Repair = true
		p.hear(p.plain(have))
		assert.Len(t, said[*wire.Want](p), 1)
	})
	t.Run("new each round", func(t *testing.T) {
		p := newPuppets(t, consensus.Params{}, follower)
		p.Remember(idOf(1))
		p.extend(p.origin, 1)
		assert.False(t, p.Suspects(idOf(1)))
	})
}

func TestFanoutAdaptsToTheScore(t *testing.T) {
	p := newPuppets(t, consensus.Params{EpochRounds: 2}, follower)
	p.Disconnect(peer)
	for i := range 20 {
		p.Connect(p.now, identity.ID{byte(i)})
	}
	for score, want := range []int{10, 10, 10, 10, 10, 10, 9, 8, 7, 6, 5, 4, 3, 3, 3} {
		require.Equal(t, want, p.Status().Fanout, "score %d", score)
		p.Receive(p.now, identity.ID{byte(score)}, p.signed(0, uint64(1+score), &wire.Commit{}))
		p.wait(100 * time.Millisecond)
		require.Len(t, said[*wire.Have](p), p.Status().Fanout)
	}
	p.Connect(p.now, peer)
	b := p.extend(p.origin, 8)
	assert.Equal(t, 3, p.Status().Fanout)
	p.extend(b, 1)
	assert.Equal(t, 10, p.Status().Fanout, "five epochs later")
}

func TestArbitersInALineAgree(t *testing.T) {
	c := newCluster(7, consensus.Params{}, 1)
	c.linked = func(a, b int) bool { return a-b == 1 || b-a == 1 }
	c.startAll().reach(t, 10, time.Minute)
	c.run(time.Minute)
	for _, m := range c.members {
		assert.Empty(t, eventsOf[consensus.ViewChangeAccepted](m))
		assert.Empty(t, eventsOf[consensus.LivenessFault](m))
	}
}

func TestFollowerRelaysAndSignsNothing(t *testing.T) {
	c := newCluster(4, consensus.Params{}, 1)
	hub := c.add(-1)
	c.linked = func(a, b int) bool { return a == hub.index || b == hub.index }
	c.startAll().reach(t, 5, time.Minute)
	assert.Zero(t, hub.Status().Voted)
}

func TestLostMessagesAreSentAgain(t *testing.T) {
	c := newCluster(4, consensus.Params{}, 1)
	c.corrupt(3, "silent")
	c.route = func(_, _ *member, _ []byte) time.Duration {
		return time.Duration(c.random.IntN(2)*2-1) * time.Millisecond
	}
	c.startAll().reach(t, 10, 2*time.Hour)
}

func TestFarBehindCatchesUpFromCertificates(t *testing.T) {
	c := newCluster(4, consensus.Params{Round: time.Second, MaxPayload: 100 << 10}, 1)
	late := c.members[3]
	for _, m := range c.members[:3] {
		for i := range 5 {
			m.queue = append(m.queue, make([]byte, 100<<10-i))
		}
		c.boot(m)
	}
	c.reach(t, 300, time.Hour)
	frames := 0
	c.route = func(_, to *member, data []byte) time.Duration {
		require.LessOrEqual(t, len(data), c.committee.MaxFrame())
		if to == late && wire.KindOf(data) == wire.KindChain {
			frames++
		}
		return time.Millisecond
	}
	c.boot(late)
	c.reach(t, 300, time.Second)
	assert.Less(t, frames, 30)
	c.kill(c.members[0])
	c.reach(t, c.members[1].hard.Round+5, time.Minute)
}

func TestCatchUpChecksEveryBlock(t *testing.T) {
	p := newPuppets(t, consensus.Params{}, follower)
	b := p.block(p.origin, 1, 0, "a")
	chain := func(edit func(*wire.Link)) []byte {
		link := wire.Link{Block: b.Block, Shares: p.certificate(b.ref).Shares}
		edit(&link)
		return p.plain(&wire.Chain{Links: []wire.Link{link}})
	}
	p.refuses(consensus.ErrMalformed, chain(func(l *wire.Link) { l.Block.Payload = nil }))
	p.refuses(consensus.ErrMalformed, chain(func(l *wire.Link) { l.Block.Proposer = 4 }))
	p.refuses(consensus.ErrSignature, chain(func(l *wire.Link) { l.Block.Payload, l.Block.PayloadRoot = nil, sha256.Sum256(nil) }))
	p.refuses(consensus.ErrNoQuorum, chain(func(l *wire.Link) { l.Shares = l.Shares[1:] }))
	assert.Equal(t, consensus.LevelPending, p.level(1))
}

func TestNewCommitteeContinuesFromAHardRound(t *testing.T) {
	old := newCluster(4, consensus.Params{}, 1)
	old.startAll().reach(t, 5, time.Minute)
	handoff := old.members[0].hard

	c := newCluster(7, consensus.Params{}, 1)
	c.committee = must(consensus.NewCommittee(handoff.Root, c.arbiters, consensus.Params{}))
	c.oracle = newOracle(c.committee)
	c.configure = func(_ *member, config *consensus.Config) { config.Origin = handoff }
	for i, m := range c.members {
		if m.hard = handoff; i < 4 {
			m.disk = old.members[i].disk
		}
	}
	c.startAll().reach(t, handoff.Round+5, time.Minute)
	assert.Equal(t, handoff, must(c.members[6].Finality(handoff.Round+1)).Block.Parent)
}
