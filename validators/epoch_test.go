package validators

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

func TestEpochTimeline(t *testing.T) {
	w := newWorld(t, 4)
	agents := []Agent{agent(0), agent(1), agent(2), agent(3)}
	closing := func() error { return w.epoch.CloseRegistration(w.stakes, agents, 31, hashOf("root"), w.now) }
	selecting := func() error { return errOf(w.epoch.Select(w.stakes, []Hash{{2}, {1}, {2}}, w.now)) }
	advancing := func() error { return errOf(w.epoch.Advance(w.stakes, w.now)) }
	seed := NextSeed(w.epoch.Set().Seed, hashOf("root"))
	ticket := func(i int, seed Hash) func() error {
		return func() error { return w.epoch.AddTicket(must(NewTicket(key(i), seed)), w.now) }
	}

	w.pass(5*day - time.Millisecond)
	for _, step := range []func() error{closing, ticket(0, seed), selecting, advancing} {
		w.refuses(ErrStep, step)
	}
	w.pass(time.Millisecond)
	w.ok(closing())
	require.Equal(t, PhaseDrawing, w.epoch.Phase())
	w.refuses(ErrStep, closing)
	w.refuses(ErrTicket, ticket(0, Hash{}))
	w.refuses(ErrUnknown, ticket(9, seed))
	for i := range 4 {
		w.ok(ticket(i, seed)())
	}
	w.refuses(ErrDuplicate, ticket(0, seed))
	w.refuses(ErrStep, selecting)

	w.pass(day)
	w.refuses(ErrLate, ticket(0, seed))
	w.ok(selecting())
	w.refuses(ErrStep, advancing)

	w.pass(day)
	w.refuses(ErrNoQuorum, advancing)
	old := w.epoch.Set()
	handoff := w.handOff().Handoff
	require.Equal(t, []Hash{{1}, {2}}, handoff.Elevations)
	set := w.epoch.Set()
	require.Equal(t, handoff.Incoming, set)
	require.Equal(t, []time.Time{founding.Add(7 * day), founding.Add(14 * day)}, []time.Time{set.Start, set.End})
	require.Equal(t, []Hash{seed, old.Hash()}, []Hash{set.Seed, set.Previous})
	require.Equal(t, PhaseRegistering, w.epoch.Phase())
}

func TestAStallStillLeavesTimeForTickets(t *testing.T) {
	w := newWorld(t, 4)
	w.pass(30 * day)
	w.openDraw(0, 4)
	require.Equal(t, w.now.Add(12*time.Hour), w.epoch.Due())
	require.Len(t, w.selectSet().Seated, 4)
	w.handOff()
	require.Equal(t, w.now.Add(7*day), w.epoch.Set().End)
}

func TestHandoffSignatures(t *testing.T) {
	w := newWorld(t, 4)
	for i := 4; i < 8; i++ {
		w.ok(w.stakes.Register(w.epoch, agent(i), 1000, w.now))
	}
	outgoing := w.epoch.Set()
	w.refuses(ErrStep, func() error { return w.epoch.AddSignature(Endorsement{}) })
	w.openDraw(4, 8)
	w.selectSet()
	pending, _ := w.epoch.Transition()
	h := pending.Handoff
	w.refuses(ErrForbidden, func() error { return w.epoch.AddSignature(must(h.Sign(key(4)))) })
	w.refuses(ErrForbidden, func() error { return w.epoch.AddAcknowledgment(must(h.Acknowledge(key(0)))) })
	w.refuses(identity.ErrSignature, func() error { return w.epoch.AddSignature(must(h.Acknowledge(key(0)))) })
	w.ok(w.epoch.AddAcknowledgment(must(h.Acknowledge(key(4)))))
	w.refuses(ErrDuplicate, func() error { return w.epoch.AddAcknowledgment(must(h.Acknowledge(key(4)))) })

	done := w.handOff()
	require.Len(t, done.Acknowledgments, 1)
	require.NoError(t, done.Verify(outgoing))
	require.ErrorIs(t, done.Verify(w.epoch.Set()), ErrInvalid)
	for _, c := range []struct {
		want   error
		tamper func(*Transition)
	}{
		{ErrNoQuorum, func(t *Transition) { t.Signatures = t.Signatures[:2] }},
		{ErrInvalid, func(t *Transition) { t.Signatures[1] = t.Signatures[0] }},
		{ErrForbidden, func(t *Transition) { t.Signatures = []Endorsement{must(h.Sign(key(4)))} }},
		{ErrNetwork, func(t *Transition) { t.Handoff.Incoming.Network[0]++ }},
		{identity.ErrSignature, func(t *Transition) { t.Handoff.Incoming.Validators[0].Stake++ }},
		{identity.ErrSignature, func(t *Transition) { t.Handoff.Performance[0].Rounds++ }},
		{identity.ErrSignature, func(t *Transition) { t.Handoff.Cases = []Hash{{1}} }},
		{identity.ErrSignature, func(t *Transition) { t.Acknowledgments[0].Signature[0]++ }},
	} {
		copied := reloaded(t, &done)
		c.tamper(copied)
		require.ErrorIs(t, copied.Verify(outgoing), c.want)
	}
}

func TestTheOldSetStaysWhenThePoolIsShort(t *testing.T) {
	w := newWorld(t, 4)
	old := w.epoch.Set()
	w.ok(w.stakes.Unbond(id(0), w.now))
	w.openDraw(0, 4)
	require.Empty(t, w.selectSet().Seated)
	require.NoError(t, w.handOff().Verify(old))
	set := w.epoch.Set()
	require.Equal(t, old.IDs(), set.IDs())
	require.Zero(t, set.Selection)
	require.Equal(t, 1, set.Validators[0].Tenure)
	require.Equal(t, set.End.Add(StakeCooldown), w.stake(0).LockedUntil)
}

func TestWhoLeavesTheDraw(t *testing.T) {
	w := newWorld(t, 10)
	agents := []Agent{agent(0), agent(1), agent(2), agent(3), agent(20)}
	agents[0].Attestations, agents[1].Reputation, agents[2].Federations = 0, -1, []string{""}
	w.untilDue()
	w.refuses(ErrDuplicate, func() error {
		return w.epoch.CloseRegistration(w.stakes, []Agent{agent(3), agent(3)}, 31, Hash{}, w.now)
	})
	w.ok(w.epoch.CloseRegistration(w.stakes, agents, 31, Hash{}, w.now))
	draw, _ := w.epoch.Draw()
	require.Len(t, draw.Candidates, 1)
	require.Equal(t, "stake 0, needs 0.1; stakes in the pool 0, needs 1", must(w.epoch.Eligibility(w.stakes, agent(20))).Unmet().String())

	w = newWorld(t, 10)
	w.openDraw(0, 10)
	w.ok(w.epoch.Suspend(id(0)))
	w.ok(w.stakes.Unbond(id(1), w.now))
	w.carry(Motion{Action: ActionRemove, Validator: id(2)})
	must(w.stakes.Convict(report(3, OffenceCollusion), w.epoch.Set(), w.now))
	w.judge(w.report(4, OffenceLateVoting), true, 5, 10)
	w.judge(w.stakes.Cases()[0], true, 0, 1)
	w.report(5, OffenceLateVoting)
	selection := w.selectSet()
	require.NoError(t, selection.Verify())
	var left []identity.ID
	for _, c := range selection.Draw.Candidates {
		left = append(left, c.ID)
	}
	require.ElementsMatch(t, []identity.ID{id(5), id(6), id(7), id(8), id(9)}, left)
}

func TestPerformance(t *testing.T) {
	w := newWorld(t, 4)
	for round := range 100 {
		attended, late := []identity.ID{id(0)}, []identity.ID{id(3)}
		if round < 70 {
			attended = append(attended, id(1))
		}
		if round < 69 {
			attended = append(attended, id(2))
		}
		w.ok(w.epoch.RecordRound(attended, late))
	}
	w.ok(w.epoch.Strike(id(2)))
	w.refuses(ErrForbidden, func() error { return w.epoch.Strike(id(9)) })
	w.refuses(ErrForbidden, func() error { return w.epoch.RecordRound([]identity.ID{id(0), id(9)}, nil) })
	w.refuses(ErrDuplicate, func() error { return w.epoch.RecordRound([]identity.ID{id(0)}, []identity.ID{id(0)}) })
	records := map[identity.ID]Performance{}
	for _, p := range w.epoch.Performance() {
		records[p.Validator] = p
	}
	require.Equal(t, Performance{Validator: id(2), Rounds: 100, Attended: 69, Strikes: 1}, records[id(2)])
	require.True(t, records[id(1)].Availability().Met())
	require.False(t, records[id(2)].Availability().Met())
	require.True(t, records[id(2)].Punctuality().Met())
	require.False(t, records[id(3)].Punctuality().Met())
	require.True(t, Performance{Rounds: 9, Late: 9}.Punctuality().Met())

	w.turn(0, 4)
	set := w.epoch.Set()
	place, _ := set.place(id(1))
	require.Equal(t, fixed.Value(7000), set.Validators[place].Participation)
	require.Equal(t, fixed.Value(13_728), set.Validators[place].Weight, "1.2 × 1.1 × 1.04")
}

// The hash pins every encoding and every step of the draw, on any architecture.
func TestTwelveEpochsGiveOneKnownState(t *testing.T) {
	if testing.Short() {
		t.Skip("it proves 1,440 tickets")
	}
	run := func(restarts bool) string {
		w := newWorld(t, 31)
		for i := 31; i < 60; i++ {
			w.ok(w.stakes.Register(w.epoch, agent(i), fixed.Value(1000+i%7*1000), w.now))
		}
		for epoch := range 12 {
			old := w.epoch.Set()
			w.ok(w.epoch.RecordRound(old.IDs()[epoch:], nil))
			w.openDraw(0, 60)
			if restarts {
				w.restart()
			}
			selection := w.selectSet()
			if restarts {
				w.restart()
				require.NoError(t, selection.Verify())
			}
			require.Empty(t, selection.Relaxed)
			require.NoError(t, w.handOff().Verify(old))
			set := w.epoch.Set()
			require.Equal(t, selection.Hash(), set.Selection)
			require.Len(t, set.Validators, 31)
			require.LessOrEqual(t, countOf(set.IDs(), old.Has), 19)
			for _, v := range set.Validators {
				require.Equal(t, slices.Contains(old.IDs(), v.ID), v.Tenure > 0)
			}
		}
		return hashOf(w.saved()).String()
	}
	const want = "43ef81227ed5b80b5cb04fc2e6e67ca700a8556b501fc41520654030b5cf16a9"
	require.Equal(t, want, run(true))
	require.Equal(t, want, run(false))
}

func TestResultsShareNoMemoryWithTheState(t *testing.T) {
	w := newWorld(t, 4)
	w.openDraw(0, 4)
	before := w.saved()
	draw, _ := w.epoch.Draw()
	draw.Candidates[0].Federations[0] = "changed"
	w.epoch.Set().Validators[0].Removed = true
	w.epoch.Performance()[0].Rounds++
	require.Equal(t, before, w.saved())

	selection := w.selectSet()
	before = w.saved()
	pending, _ := w.epoch.Transition()
	selection.Seated[0].Federations[0], pending.Handoff.Incoming.Validators[0].Federations[0] = "changed", "changed"
	require.Equal(t, before, w.saved())
}
