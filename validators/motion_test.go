package validators

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/identity"
)

func (w *world) approval(m Motion, by int) func() error {
	m.Network = network
	return func() error { return errOf(w.epoch.Approve(m, must(m.Sign(key(by))))) }
}

func TestParameterTable(t *testing.T) {
	w := newWorld(t, 100)
	read := func(p Params) []int64 {
		return []int64{
			int64(p.MinReputation), int64(p.MinAccountAgeDays), int64(p.MinStake),
			int64(p.EpochDays), int64(p.MaxFederationShare), int64(p.MaxTenure),
		}
	}
	defaults := []int64{5000, 180, 1000, 7, 2000, 0}
	var changed []int64
	for _, row := range []struct {
		name      Parameter
		low, high int64
		percent   int
	}{
		{ParamMinReputation, 3000, 7000, 75},
		{ParamMinAccountAgeDays, 90, 365, 75},
		{ParamMinStake, 500, 2000, 75},
		{ParamEpochDays, 3, 14, 90},
		{ParamMaxFederationShare, 1000, 3300, 75},
		{ParamMaxTenure, 4, maxCount, 66},
	} {
		change := func(value int64) Motion { return Motion{Action: ActionChange, Parameter: row.name, Value: value} }
		require.ErrorIs(t, w.approval(change(row.low-1), 0)(), ErrInvalid)
		require.ErrorIs(t, w.approval(change(row.high+1), 0)(), ErrInvalid)
		w.ok(w.approval(change(row.high), 0)())
		require.Equal(t, row.percent, w.carry(change(row.low)))
		changed = append(changed, row.low)
	}
	require.Equal(t, defaults, read(w.epoch.Params()))
	w.turn(0, 4)
	require.Equal(t, changed, read(w.epoch.Params()))
	require.Equal(t, 3*day, w.epoch.Set().End.Sub(w.epoch.Set().Start))
}

func TestEmergencyPowers(t *testing.T) {
	w := newWorld(t, 100)
	require.Equal(t, 90, w.carry(Motion{Action: ActionEmergencyChange, Parameter: ParamMinAccountAgeDays, Value: 90}))
	require.Equal(t, 90, w.epoch.Params().MinAccountAgeDays)

	el := w.propose()
	w.vote(el, Approve, 0, 1)
	require.Equal(t, 90, w.carry(Motion{Action: ActionPause}))
	require.ErrorIs(t, errOf(Propose(w.epoch, proposal(), w.now)), ErrPaused)
	require.ErrorIs(t, el.AddVote(w.epoch, w.ballot(el, Approve, 1), w.now), ErrPaused)
	require.Equal(t, 90, w.carry(Motion{Action: ActionResume}))
	w.refuses(ErrDuplicate, w.approval(Motion{Action: ActionPause}, 0))

	hash := w.epoch.Set().Hash()
	require.Equal(t, 95, w.carry(Motion{Action: ActionRemove, Validator: id(0)}))
	set := w.epoch.Set()
	require.False(t, set.Has(id(0)))
	require.Equal(t, 67, set.Quorum())
	require.Equal(t, hash, set.Hash())
	require.False(t, must(w.epoch.Eligibility(w.stakes, agent(0))).Met())
	w.vote(el, Approve, 1, 2)
	require.Len(t, el.Votes(), 1, "the removed validator's vote is gone")

	w.carry(Motion{Action: ActionPause, Number: 1})
	w.turn(1, 5)
	require.True(t, w.epoch.Paused())
	require.Equal(t, 90, w.epoch.Params().MinAccountAgeDays)
}

func TestRemovalReachesTheIncomingSetAndSparesTheQuorum(t *testing.T) {
	w := newWorld(t, 4)
	w.openDraw(0, 4)
	w.selectSet()
	w.refuses(ErrForbidden, w.approval(Motion{Action: ActionRemove, Validator: id(0)}, 0))
	require.Equal(t, 3, w.carry(Motion{Action: ActionRemove, Validator: id(0)}))
	w.refuses(ErrStep, w.approval(Motion{Action: ActionRemove, Validator: id(1)}, 2))
	w.handOff()
	require.False(t, w.epoch.Set().Has(id(0)))
}

func TestBadMotions(t *testing.T) {
	w := newWorld(t, 4)
	pause := Motion{Network: network, Action: ActionPause}
	w.refuses(ErrNetwork, func() error { return errOf(w.epoch.Approve(Motion{Action: ActionPause}, Endorsement{})) })
	w.refuses(identity.ErrSignature, func() error { return errOf(w.epoch.Approve(pause, Endorsement{Signer: id(0)})) })
	w.refuses(ErrForbidden, w.approval(pause, 9))
	w.refuses(ErrStep, w.approval(Motion{Action: ActionPause, Epoch: 1}, 0))
	w.refuses(ErrStep, w.approval(Motion{Action: ActionResume}, 0))
	w.refuses(ErrInvalid, w.approval(Motion{Action: "dissolve"}, 0))
	w.refuses(ErrInvalid, w.approval(Motion{Action: ActionPause, Validator: id(1)}, 0))
	w.refuses(ErrInvalid, w.approval(Motion{Action: ActionChange, Parameter: "smallest_set", Value: 1}, 0))
	w.refuses(ErrUnknown, w.approval(Motion{Action: ActionRemove, Validator: id(9)}, 0))
	for n := range uint32(maxMotions) {
		w.ok(w.approval(Motion{Action: ActionPause, Number: n}, 0)())
	}
	w.refuses(ErrDuplicate, w.approval(pause, 0))
	w.refuses(ErrLimit, w.approval(Motion{Action: ActionPause, Number: 99}, 0))
	w.ok(w.approval(Motion{Action: ActionPause, Number: 99}, 1)())
	w.ok(w.approval(Motion{Action: ActionPause, Number: 99}, 0)())
}
