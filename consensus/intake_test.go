package consensus_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

func TestBadFramesAreRefusedWithTheirReason(t *testing.T) {
	p := newPuppets(t, consensus.Params{EpochRounds: 2, MaxPayload: 1}, follower)
	p.extend(p.origin, 9)
	signedBy := func(domain wire.Domain, key, seat int, body wire.Body) []byte {
		return must(domain.Seal(consensus.StandInSigner(allKeys()[key]), wire.Message{Round: 10, Sender: seat, Body: body}))
	}
	// These differ beyond the bytes that a frame shows, so only the signature tells.
	nearNetwork, nearRules := *p.domain, *p.domain
	nearNetwork.Network[31]++
	nearRules.Rules[31]++
	good := p.signed(0, 10, &wire.Commit{})
	framed, harmless := p.evidence(1, 10), p.evidence(1, 10)
	framed.Sides[1].Root[5]++
	harmless.Sides[1] = harmless.Sides[0]
	high := p.certificate(p.origin.ref)

	for name, c := range map[string]struct {
		frame []byte
		want  error
	}{
		"empty":             {nil, consensus.ErrMalformed},
		"cut short":         {good[:len(good)-1], consensus.ErrMalformed},
		"trailing byte":     {append(good[:len(good):len(good)], 0), consensus.ErrMalformed},
		"oversized":         {make([]byte, p.committee.MaxFrame()+1), consensus.ErrMalformed},
		"later format":      {append([]byte{2}, good[1:]...), consensus.ErrRuleVersion},
		"other network":     {signedBy(wire.Domain{Rules: p.domain.Rules}, 0, 0, &wire.Commit{}), consensus.ErrNetwork},
		"other rules":       {signedBy(wire.Domain{Network: network}, 0, 0, &wire.Commit{}), consensus.ErrRuleVersion},
		"near network":      {signedBy(nearNetwork, 0, 0, &wire.Commit{}), consensus.ErrSignature},
		"near rules":        {signedBy(nearRules, 0, 0, &wire.Commit{}), consensus.ErrSignature},
		"non-member":        {p.signed(4, 10, &wire.Commit{}), consensus.ErrNotMember},
		"borrowed seat":     {signedBy(*p.domain, 4, 0, &wire.Commit{}), consensus.ErrSignature},
		"forged vote":       {p.signed(0, 10, &wire.Reveal{}), consensus.ErrSignature},
		"forged promise":    {p.signed(0, 10, &wire.ViewChange{Reason: 1, High: high, Closing: true}), consensus.ErrSignature},
		"stale":             {p.signed(0, 5, &wire.Commit{}), consensus.ErrStale},
		"far ahead":         {p.signed(0, 27, &wire.Commit{}), consensus.ErrAhead},
		"no such view":      {p.signed(0, 10, &wire.ViewChange{View: 4, Reason: 1, High: high}), consensus.ErrMalformed},
		"unproven high":     {p.signed(0, 12, &wire.ViewChange{Reason: 1, High: wire.Certificate{Ref: wire.Ref{Round: 11}}}), consensus.ErrNoQuorum},
		"framed arbiter":    {p.signed(0, 10, framed), consensus.ErrSignature},
		"one vote twice":    {p.signed(0, 10, harmless), consensus.ErrNoConflict},
		"accused stranger":  {p.signed(0, 10, p.evidence(4, 10)), consensus.ErrNotMember},
		"stranger's anchor": {p.plain(&wire.Anchor{Publisher: 4}), consensus.ErrNotMember},
		"bare closure":      {p.plain(&wire.Progress{High: high, Closure: p.closure(12, 11)}), consensus.ErrMalformed},
	} {
		t.Run(name, func(t *testing.T) {
			p.t = t
			p.refuses(c.want, c.frame)
			assert.EqualValues(t, 10, p.Status().Round)
		})
	}
	p.Receive(p.now, identity.ID{7}, good)
	p.drain()
	assert.ErrorIs(t, heard[consensus.Refused](p)[0].Err, consensus.ErrNeighbour)
	total := uint64(0)
	for _, refusal := range p.Status().Refusals {
		total += refusal.Count
	}
	assert.EqualValues(t, 23, total)
}

func TestStaleMessageIsEvidenceOnly(t *testing.T) {
	p := newPuppets(t, consensus.Params{EpochRounds: 2}, follower)
	p.extend(p.origin, 9)
	p.hear(p.signed(0, 5, &wire.Commit{}))
	assert.Empty(t, p.sent, "dropped without reply")
	p.hear(p.signed(0, 2, p.evidence(1, 2)))
	assert.Len(t, heard[consensus.Equivocated](p), 1)
}

func TestNeighbourIsHeldToItsAllowances(t *testing.T) {
	p := newPuppets(t, consensus.Params{}, follower)
	p.certify(p.block(p.origin, 1, 0, string(make([]byte, 1<<20))))
	answers := 0
	for range 100 {
		p.hear(p.plain(&wire.Fetch{}))
		answers += len(said[*wire.Chain](p))
	}
	assert.Equal(t, 16, answers)
	p.wait(2 * time.Second)

	for i := range 17 {
		forged := p.signed(0, 2, p.evidence(1, uint64(100+i)))
		p.hear(forged)
		want := consensus.ErrSignature
		if i == 16 {
			want = consensus.ErrLimit
		}
		require.ErrorIs(t, heard[consensus.Refused](p)[0].Err, want)
	}
	p.wait(2 * time.Second)
	p.hear(p.plain(&wire.Fetch{}))
	assert.Len(t, said[*wire.Chain](p), 1)
}

func TestNeighbourPaysForWhatItMakesTheEngineRead(t *testing.T) {
	p := newPuppets(t, consensus.Params{EpochRounds: 2}, follower)
	old := p.block(p.origin, 1, 0, string(make([]byte, 1<<20)))
	p.certify(old)
	p.extend(old, 9)
	progress := p.plain(&wire.Progress{High: wire.Certificate{Ref: old.ref}})
	for range 16 {
		p.hear(progress)
		require.Empty(t, p.events)
	}
	p.refuses(consensus.ErrLimit, progress)
}

func TestMemberCannotGrowAnEngine(t *testing.T) {
	p := newPuppets(t, consensus.Params{})
	seat, peak := p.others[0], 0
	for i := range 5000 {
		round, root := uint64(i%40), wire.Hash{byte(i), byte(i >> 8)}
		commit, reveal := p.vote(seat, wire.Ref{Round: round, Root: root})
		anchor := p.anchor(seat, round, start.Add(time.Duration(i)*time.Second))
		b := p.block(p.origin, max(round, 1), 0, string(root[:]), func(b *wire.Block) { b.Proposer = seat })
		p.hear(commit, reveal, p.wish(seat, round, i%3, false), p.plain(&anchor), p.signed(seat, round, p.evidence(seat, round)),
			p.proposal(b, func(x *wire.Proposal) { x.Closure = wire.Closure{} }))
		peak = max(peak, p.Held())
	}
	assert.Less(t, peak, 250)
	assert.Less(t, len(p.disk), 30)
	assert.EqualValues(t, 1, p.Status().Round)
}

func TestMemoryIsFlat(t *testing.T) {
	// The first measure comes once the list of seals has reached its bound.
	warm, rounds, params := uint64(600), uint64(2000), consensus.Params{EpochRounds: 2}
	if testing.Short() {
		rounds = 900
	}
	if *long {
		warm, rounds, params = 10_000, 110_000, consensus.Params{}
	}
	c := newCluster(4, params, 1)
	c.corrupt(3, "double-voter")
	c.observe = func(*member, consensus.Event) {}
	c.startAll()
	// The stores and the oracle keep history, and are not the engines' memory.
	measure := func(round uint64) (heap uint64, held int) {
		for at := c.members[0].hard.Round; at < round; {
			at = min(at+200, round)
			c.reach(t, at, time.Hour)
			c.forget()
			for _, m := range c.members {
				clear(m.disk)
			}
		}
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return stats.HeapAlloc, c.members[0].Held()
	}
	early, heldEarly := measure(warm)
	late, heldLate := measure(rounds)
	t.Logf("round %d: %d KiB, %d entries; round %d: %d KiB, %d entries", warm, early>>10, heldEarly, rounds, late>>10, heldLate)
	assert.Less(t, late, early+128<<10)
	assert.Less(t, heldLate, heldEarly+20)
}

func FuzzReceive(f *testing.F) {
	p := newPuppets(f, consensus.Params{})
	b := p.block(p.origin, 1, 0, "a")
	commit, reveal := p.vote(0, b.ref)
	anchor := p.anchor(0, 0, start)
	for _, frame := range [][]byte{
		p.proposal(b), p.proposal(p.block(b, 3, 0, "")), commit, reveal, p.wish(0, 1, 0, true), p.signed(0, 1, p.evidence(0, 1)), p.plain(&anchor),
		p.plain(&wire.Have{Rules: p.domain.Rules, State: p.origin.ref, IDs: []wire.ID{{}}}), p.plain(&wire.Want{}), p.plain(&wire.Ask{Round: 1}),
		p.plain(&wire.Status{Ended: 3}), p.plain(&wire.Progress{High: p.certificate(b.ref), Closure: p.closure(2, 1)}), p.plain(&wire.Fetch{}),
		p.plain(&wire.Chain{Links: []wire.Link{{Block: b.Block, Shares: p.certificate(b.ref).Shares}}}),
	} {
		f.Add(frame)
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		p := newPuppets(t, consensus.Params{})
		p.hear(frame)
		// A member can sign whatever it likes.
		if m, err := p.domain.Decode(frame); err == nil && m.Kind().Enveloped() && m.Sender < 4 && m.Sender != p.self {
			p.hear(p.signed(m.Sender, m.Round, m.Body))
		}
		p.wait(time.Minute)
		require.NoError(t, p.Status().Stopped)
		require.NotContains(t, p.Status().Culprits, allKeys()[p.self].ID())
		p.restart()
	})
}

func FuzzCertificate(f *testing.F) {
	committee := committeeOf(4, consensus.Params{})
	genuine := certificateOf(committee)
	f.Add(must(genuine.MarshalBinary()))
	f.Fuzz(func(t *testing.T, data []byte) {
		var c consensus.Certificate
		if c.UnmarshalBinary(data) == nil {
			require.Equal(t, data, must(c.MarshalBinary()))
			require.True(t, committee.Verify(c) != nil || c.Ref() == genuine.Ref())
		}
	})
}

func FuzzEquivocation(f *testing.F) {
	f.Add(must(proofOf(committeeOf(4, consensus.Params{})).MarshalJSON()))
	f.Fuzz(func(t *testing.T, data []byte) {
		var proof, again consensus.Equivocation
		if proof.UnmarshalJSON(data) == nil {
			require.NoError(t, again.UnmarshalJSON(must(proof.MarshalJSON())))
			require.Equal(t, proof, again)
		}
	})
}
