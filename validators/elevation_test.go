package validators

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/identity"
)

func proposal() Proposal {
	return Proposal{
		Network: network, Belief: "belief", Proposer: id(100), Stake: 100, At: founding,
		Requirements: Requirements{true, true, true, true, true},
	}
}

func (w *world) propose() *Elevation { return must(Propose(w.epoch, proposal(), w.now)) }

func (w *world) ballot(el *Elevation, choice Choice, voter int) Vote {
	return must(el.Ballot(choice, sound, w.now).Sign(keyOf(id(voter))))
}

func (w *world) vote(el *Elevation, choice Choice, first, end int) {
	for i := first; i < end; i++ {
		w.ok(el.AddVote(w.epoch, w.ballot(el, choice, i), w.now))
	}
}

func TestElevationOutcomes(t *testing.T) {
	for choice, want := range map[Choice]Outcome{Approve: OutcomeElevated, Reject: OutcomeRejected, Abstain: OutcomeVoting} {
		w := newWorld(t, 31)
		el := w.propose()
		w.vote(el, choice, 0, 20)
		require.Equal(t, OutcomeVoting, el.Outcome())
		w.vote(el, choice, 20, 21)
		require.Equal(t, want, el.Outcome())
		require.False(t, el.Frivolous())
		_, certified := el.Certificate()
		require.Equal(t, want == OutcomeElevated, certified)
	}
}

func TestADeferredElevationReturnsNextEpoch(t *testing.T) {
	w := newWorld(t, 4)
	el := w.propose()
	w.vote(el, Approve, 0, 2)
	stale := w.ballot(el, Approve, 2)
	w.pass(48*time.Hour - time.Millisecond)
	require.Empty(t, must(el.Advance(w.epoch, w.now)))
	require.Equal(t, OutcomeVoting, el.Outcome())
	w.pass(time.Millisecond)
	require.ErrorIs(t, el.AddVote(w.epoch, stale, w.now), ErrLate)
	must(el.Advance(w.epoch, w.now))
	require.Equal(t, OutcomeDeferred, el.Outcome())
	approval, rejection := el.Tally()
	require.Equal(t, "approvals 2, needs 3; rejections 0, needs 3", Verdict{approval, rejection}.String())

	w.turn(0, 4)
	require.ErrorIs(t, el.AddVote(w.epoch, stale, w.now), ErrStep)
	require.Equal(t, CrossingFinalized, must(el.Advance(w.epoch, w.now)))
	require.Empty(t, el.Votes())
	require.ErrorIs(t, el.AddVote(w.epoch, stale, w.now), ErrStep)
	w.vote(el, Approve, 0, 3)
	require.Equal(t, OutcomeElevated, el.Outcome())
}

func TestPendingVotesCrossAnEpoch(t *testing.T) {
	w := newWorld(t, 31)
	for i := 31; i < 37; i++ {
		w.ok(w.stakes.Register(w.epoch, agent(i), 1000, w.now))
	}
	old := w.epoch.Set()
	w.openDraw(6, 37)
	w.selectSet()
	decided, divided, thin, half := w.propose(), w.propose(), w.propose(), w.propose()
	w.vote(decided, Approve, 0, 21)
	w.vote(divided, Approve, 0, 11)
	w.vote(divided, Reject, 11, 21)
	w.vote(thin, Approve, 0, 15)
	w.vote(half, Approve, 0, 16)
	w.handOff()

	require.Equal(t, CrossingFinalized, must(decided.Advance(w.epoch, w.now)))
	certificate, _ := decided.Certificate()
	require.NoError(t, certificate.Verify(old))

	require.Equal(t, CrossingFinalized, must(divided.Advance(w.epoch, w.now)))
	require.Empty(t, divided.Votes())
	require.Equal(t, CrossingRestarted, must(thin.Advance(w.epoch, w.now)))
	require.Empty(t, thin.Votes())

	require.Equal(t, CrossingInherited, must(half.Advance(w.epoch, w.now)))
	require.Len(t, half.Votes(), 10, "six of its voters have left")
	require.Equal(t, w.now.Add(VotingPeriod), half.Deadline())
	w.vote(half, Approve, 26, 37)
	certificate, _ = half.Certificate()
	require.NoError(t, certificate.Verify(w.epoch.Set()))
	require.ErrorIs(t, certificate.Verify(old), ErrInvalid)
}

func TestBadProposalsAndVotes(t *testing.T) {
	w := newWorld(t, 4)
	for want, spoil := range map[error]func(*Proposal){
		ErrNetwork:     func(p *Proposal) { p.Network = Hash{} },
		ErrInvalid:     func(p *Proposal) { p.Stake = 0 },
		ErrNotEligible: func(p *Proposal) { p.Requirements.MinimumAge = false },
	} {
		p := proposal()
		spoil(&p)
		require.ErrorIs(t, errOf(Propose(w.epoch, p, w.now)), want)
	}

	el := w.propose()
	w.vote(el, Approve, 0, 1)
	for _, c := range []struct {
		want  error
		spoil func(*Vote)
	}{
		{ErrNetwork, func(v *Vote) { v.Network = Hash{} }},
		{ErrInvalid, func(v *Vote) { v.Proposal = Hash{} }},
		{ErrInvalid, func(v *Vote) { v.Choice = "maybe" }},
		{ErrInvalid, func(v *Vote) { v.Findings.EvidenceChainsTraced = false }},
		{ErrInvalid, func(v *Vote) { v.Findings.Concerns = []string{strings.Repeat("x", 257)} }},
		{ErrStep, func(v *Vote) { v.Epoch++ }},
		{ErrForbidden, func(v *Vote) { v.Signer = id(9) }},
		{ErrDuplicate, func(v *Vote) { v.Signer = id(0) }},
		{identity.ErrSignature, func(v *Vote) { v.Findings.Concerns = []string{"added"} }},
	} {
		v := w.ballot(el, Approve, 1)
		c.spoil(&v)
		require.ErrorIs(t, el.AddVote(w.epoch, v, w.now), c.want)
	}
	require.Len(t, el.Votes(), 1)
}

func TestBadCertificates(t *testing.T) {
	w := newWorld(t, 4)
	el := w.propose()
	w.vote(el, Approve, 0, 3)
	nextRound := w.ballot(el, Approve, 3)
	nextRound.Round++
	for _, c := range []struct {
		want   error
		tamper func(*Certificate)
	}{
		{ErrNoQuorum, func(c *Certificate) { c.Votes = c.Votes[:2] }},
		{ErrNoQuorum, func(c *Certificate) { c.Votes = nil }},
		{ErrDuplicate, func(c *Certificate) { c.Votes[2] = c.Votes[0] }},
		{ErrForbidden, func(c *Certificate) { c.Votes[2] = w.ballot(el, Approve, 9) }},
		{ErrInvalid, func(c *Certificate) { c.Votes[2] = w.ballot(el, Reject, 3) }},
		{ErrInvalid, func(c *Certificate) { c.Votes[2] = must(nextRound.Sign(key(3))) }},
		{ErrInvalid, func(c *Certificate) { c.Proposal.Belief = "another" }},
		{ErrNetwork, func(c *Certificate) { c.Proposal.Network = Hash{} }},
		{identity.ErrSignature, func(c *Certificate) { c.Votes[0].Signature[0]++ }},
	} {
		certificate, _ := el.Certificate()
		require.NoError(t, reloaded(t, &certificate).Verify(w.epoch.Set()))
		c.tamper(&certificate)
		require.ErrorIs(t, certificate.Verify(w.epoch.Set()), c.want)
	}
}

func TestAFrivolousProposal(t *testing.T) {
	w := newWorld(t, 4)
	el := w.propose()
	for i := range 3 {
		w.ok(el.AddVote(w.epoch, must(el.Ballot(Reject, Findings{Concerns: []string{"one source"}}, w.now).Sign(key(i))), w.now))
	}
	require.True(t, el.Frivolous())
}

func TestAnOutcomeIsFinalAndCertified(t *testing.T) {
	var elevated int
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(t, 4)
		w.ok(w.stakes.Register(w.epoch, agent(4), 1000, w.now))
		w.openDraw(0, 5)
		w.selectSet()
		el, sets := w.propose(), []Set{w.epoch.Set()}
		var final []byte
		for range 15 {
			switch rapid.IntRange(0, 9).Draw(t, "step") {
			case 8:
				w.pass(20 * time.Hour)
			case 9:
				w.handOff()
				sets = append(sets, w.epoch.Set())
				must(el.Advance(w.epoch, w.now))
				if rapid.Bool().Draw(t, "all vote") {
					for voter := range 5 {
						_ = el.AddVote(w.epoch, w.ballot(el, Approve, voter), w.now)
					}
				}
				w.openDraw(0, 5)
				w.selectSet()
			default:
				choice := rapid.SampledFrom([]Choice{Approve, Approve, Reject, Abstain}).Draw(t, "choice")
				before := must(el.MarshalJSON())
				if el.AddVote(w.epoch, w.ballot(el, choice, rapid.IntRange(0, 4).Draw(t, "voter")), w.now) != nil {
					require.Equal(t, before, must(el.MarshalJSON()))
				}
			}
			must(el.Advance(w.epoch, w.now))
			if el = reloaded(t, el); final != nil {
				require.Equal(t, final, must(el.MarshalJSON()))
			} else if el.final() {
				final = must(el.MarshalJSON())
			}
		}
		if certificate, ok := el.Certificate(); ok {
			elevated++
			require.NoError(t, certificate.Verify(sets[certificate.Epoch]))
		}
	})
	require.Positive(t, elevated)
}
