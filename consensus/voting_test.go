package consensus_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
	wire "github.com/valence-go/valence/internal/bftwire"
)

func TestRevealWaitsForAQuorumOfCommitments(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	b := p.block(p.origin, 1, 0, "a")
	p.hear(p.proposal(b))
	commits := said[*wire.Commit](p)
	require.Len(t, commits, 1)
	first, _ := p.vote(p.others[0], b.ref)
	second, _ := p.vote(p.others[1], b.ref)
	p.hear(first)
	assert.Empty(t, said[*wire.Reveal](p))
	p.hear(second)
	require.Len(t, said[*wire.Reveal](p), 1)
	assert.Equal(t, commits[0].Hash, said[*wire.Reveal](p)[0].Commitment())
}

func TestRevealComesAtThePhasesEnd(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	p.hear(p.proposal(p.block(p.origin, 1, 0, "a")))
	p.wait(10*time.Second - 1)
	assert.Empty(t, said[*wire.Reveal](p))
	p.wait(1)
	assert.Len(t, said[*wire.Reveal](p), 1)
}

func TestRevealWithoutItsCommitmentDoesNotCount(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	ref := p.block(p.origin, 1, 0, "a").ref
	var commits [][]byte
	for _, seat := range p.others {
		commit, reveal := p.vote(seat, ref)
		p.hear(p.signed(seat, 1, &wire.Commit{}), reveal)
		commits = append(commits, commit)
	}
	assert.Equal(t, consensus.LevelSoft, p.level(1))
	p.hear(commits...)
	assert.Equal(t, consensus.LevelQuorum, p.level(1))
}

func TestSafetyRule(t *testing.T) {
	for name, c := range map[string]struct {
		closure func(*puppets) wire.Closure
		want    error
	}{
		"closed with no higher certificate": {func(p *puppets) wire.Closure { return p.closure(2, 0) }, nil},
		"below a named certificate":         {func(p *puppets) wire.Closure { return p.closure(2, 1) }, consensus.ErrProposal},
		"another round's closure":           {func(p *puppets) wire.Closure { return p.closure(1, 0) }, consensus.ErrProposal},
		"no closure":                        {func(*puppets) wire.Closure { return wire.Closure{} }, consensus.ErrProposal},
		"short closure": {func(p *puppets) wire.Closure {
			c := p.closure(2, 0)
			return wire.Closure{Round: 2, Shares: c.Shares[1:], Highs: c.Highs[1:]}
		}, consensus.ErrNoQuorum},
		"understated certificate": {func(p *puppets) wire.Closure {
			c := p.closure(2, 1)
			clear(c.Highs)
			return c
		}, consensus.ErrSignature},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPuppets(t, consensus.Params{})
			p.hear(p.plain(&wire.Progress{High: p.certificate(p.origin.ref), Closure: p.closure(2, 0)}))
			proposal := p.proposal(p.block(p.origin, 3, 0, "a"), func(x *wire.Proposal) { x.Closure = c.closure(p) })
			if c.want == nil {
				p.hear(proposal)
				assert.Len(t, said[*wire.Commit](p), 1)
				return
			}
			p.refuses(c.want, proposal)
			assert.Zero(t, p.Status().Voted)
		})
	}
}

func TestNoVoteAfterClosing(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	p.hear(p.wish(p.others[0], 1, 0, true))
	assert.Empty(t, said[*wire.ViewChange](p), "f closers move nobody")
	p.hear(p.wish(p.others[1], 1, 0, true))
	require.True(t, said[*wire.ViewChange](p)[0].Closing)
	assert.Len(t, heard[consensus.RoundClosed](p), 1)
	p.restart()
	p.hear(p.proposal(p.block(p.origin, 1, 0, "late")))
	assert.Zero(t, p.Status().Voted)
}

func TestOnlyTheLeaderIsFollowed(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	view := 1
	if p.leader(p.origin, 1, view) == p.self {
		view++
	}
	p.refuses(consensus.ErrNotLeader, p.proposal(p.block(p.origin, 1, view, "a")))
	assert.Zero(t, p.Status().Voted)
	assert.Empty(t, said[*wire.ViewChange](p), "a usurper cannot unseat the leader")
}

func TestMalformedProposalStartsAViewChange(t *testing.T) {
	refuse := script{check: func(_ consensus.Slot, payload []byte) error {
		if string(payload) == "bad" {
			return errors.New("not\nthis")
		}
		return nil
	}}
	for name, edit := range map[string]func(*wire.Block){
		"payload refused": func(*wire.Block) {},
		"other payload":   func(b *wire.Block) { b.Payload = []byte("b") },
		"bad proof":       func(b *wire.Block) { b.Proof[0]++ },
		"invented time":   func(b *wire.Block) { b.Time = 5 },
		"stray forks":     func(b *wire.Block) { b.Forks = []wire.Ref{{}} },
		"too long":        nil,
	} {
		t.Run(name, func(t *testing.T) {
			p := newPuppets(t, consensus.Params{MaxPayload: 4}, refuse.install)
			b := p.block(p.origin, 1, 0, "12345")
			if name == "payload refused" {
				b = p.block(p.origin, 1, 0, "bad")
			} else if edit != nil {
				b = p.block(p.origin, 1, 0, "a", edit)
			}
			p.refuses(consensus.ErrProposal, p.proposal(b))
			assert.NotContains(t, heard[consensus.Refused](p)[0].String(), "\n")
			assert.Zero(t, p.Status().Voted)
			require.Len(t, said[*wire.ViewChange](p), 1)
			wish := said[*wire.ViewChange](p)[0]
			assert.Equal(t, []any{int(consensus.ReasonMalformed), b.Proposer, false}, []any{wish.Reason, wish.Leader, wish.Closing})
		})
	}
}

func TestVerdictCanBePutOff(t *testing.T) {
	verdict := consensus.ErrUndecided
	p := newPuppets(t, consensus.Params{}, script{check: func(consensus.Slot, []byte) error { return verdict }}.install)
	b := p.block(p.origin, 1, 0, "a")
	p.hear(p.proposal(b))
	assert.Equal(t, consensus.Finality{Root: b.ref.Root}, must(p.Finality(1)))
	verdict = nil
	p.Wake(p.now)
	assert.Equal(t, b.public(), p.Status().Voted)
}

func TestTimeoutsGrowUntilARoundSucceeds(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	timesOutAfter := func(d time.Duration) {
		t.Helper()
		p.wait(d - 1)
		require.Empty(t, said[*wire.ViewChange](p))
		p.wait(1)
		require.Len(t, said[*wire.ViewChange](p), 1)
	}
	timesOutAfter(time.Minute)
	p.hear(p.plain(&wire.Progress{High: p.certificate(p.origin.ref), Closure: p.closure(1, 0)}))
	timesOutAfter(90 * time.Second)
	p.hear(p.plain(&wire.Progress{High: p.certificate(wire.Ref{Round: 2})}))
	timesOutAfter(time.Minute)
}

func TestSuccessiveViewsVisitEveryArbiter(t *testing.T) {
	committee := committeeOf(7, consensus.Params{})
	firsts := map[int]int{}
	for round := range uint64(700) {
		seen := map[int]bool{}
		for view := range 7 {
			seen[committee.Leader(network, round, view)] = true
		}
		require.Len(t, seen, 7)
		firsts[committee.Leader(network, round, 0)]++
	}
	for seat := range 7 {
		assert.InDelta(t, 100, firsts[seat], 35)
	}
}

func TestLeaderComesFromTheNewestFinalOutput(t *testing.T) {
	p := newPuppets(t, consensus.Params{}, follower)
	b := p.extend(p.origin, 1)
	for range 20 {
		final := b
		b = p.extend(b, 1)
		require.Equal(t, p.committee.Leader(final.output, b.Round+1, 0), p.LeaderOf(0))
	}
}

func TestFPlusOneMessagesPullAnArbiterForward(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	p.hear(p.wish(p.others[0], 9, 0, false))
	assert.EqualValues(t, 1, p.Status().Round)
	p.hear(p.wish(p.others[1], 4, 2, false))
	assert.EqualValues(t, 4, p.Status().Round)

	p = newPuppets(t, consensus.Params{})
	p.hear(p.wish(p.others[0], 1, 2, false), p.wish(p.others[1], 1, 2, false))
	assert.Equal(t, 3, p.Status().View)
}

func TestLamportClock(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	at := func(seat int, clock uint64) {
		p.hear(must(p.domain.Seal(consensus.StandInSigner(allKeys()[seat]), wire.Message{Round: 1, Sender: seat, Clock: clock, Body: &wire.Commit{}})))
		p.wait(time.Second)
	}
	at(p.others[0], 500)
	p.hear(p.proposal(p.block(p.origin, 1, 0, "a")))
	assert.EqualValues(t, 501, p.sent[0].Clock)
	p.restart()
	assert.EqualValues(t, 502, p.Status().Clock, "the commitment is sent again")
	at(p.others[1], 1<<62)
	assert.Less(t, p.Status().Clock, uint64(1<<17), "a liar cannot exhaust the clock")
}

func TestUnrevealedCommitmentIsALivenessFault(t *testing.T) {
	c := newCluster(4, consensus.Params{}, 1)
	c.corrupt(3, "reveal-withholder")
	for _, m := range c.members {
		m.idle = true
	}
	c.startAll().reach(t, 2, time.Hour)
	faults := eventsOf[consensus.LivenessFault](c.members[0])
	require.NotEmpty(t, faults)
	for _, fault := range faults {
		assert.Equal(t, c.arbiters[3], fault.Arbiter)
	}
	assert.Empty(t, c.members[0].Status().Culprits)
}

func TestLostRevealIsAskedForAndIsNoFault(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	b := p.block(p.origin, 1, 0, "a")
	p.hear(p.proposal(b))
	late, lateReveal := p.vote(p.others[2], b.ref)
	p.hear(late)
	for _, seat := range p.others[:2] {
		p.hear(p.vote(seat, b.ref))
	}
	p.wait(time.Second)
	assert.Equal(t, []*wire.Ask{{Round: 1, Arbiter: p.others[2]}}, said[*wire.Ask](p))
	p.hear(lateReveal, p.plain(&wire.Ask{Round: 1, Arbiter: p.others[2]}))
	assert.Len(t, said[*wire.Reveal](p), 1, "it is passed on")
	p.wait(25 * time.Second)
	assert.Empty(t, heard[consensus.LivenessFault](p))
}
