package validators

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/fixed"
)

func TestRegistration(t *testing.T) {
	w := newWorld(t, 4)
	register := func(a Agent, amount fixed.Value) func() error {
		return func() error { return w.stakes.Register(w.epoch, a, amount, w.now) }
	}
	pledged, unattested := agent(4), agent(4)
	pledged.Locked, unattested.Attestations = 8001, 0
	w.refuses(ErrInvalid, register(agent(4), 999))
	w.refuses(ErrInvalid, register(agent(4), 8001))
	w.refuses(ErrNotEligible, register(unattested, 1000))
	require.EqualError(t, register(pledged, 1000)(), "not eligible: unlocked reputation 0.0999, needs 0.1")
	w.ok(register(agent(4), 8000)())
	w.refuses(ErrDuplicate, register(agent(4), 1000))
	require.Equal(t, Stake{Amount: 8000, Status: StakePending, Registered: founding, FromEpoch: 1}, w.stake(4))

	w.untilDue()
	w.ok(register(agent(5), 1000)())
	require.False(t, must(w.epoch.Eligibility(w.stakes, agent(5))).Met(), "registration had closed")
	w.turn(0, 6)
	require.Equal(t, []StakeStatus{StakeActive, StakePending}, []StakeStatus{w.stake(4).Status, w.stake(5).Status})
	require.True(t, must(w.epoch.Eligibility(w.stakes, agent(5))).Met())
}

func TestUnbonding(t *testing.T) {
	w := newWorld(t, 4)
	withdraw := func(i int) func() error { return func() error { return errOf(w.stakes.Withdraw(id(i), w.now)) } }
	w.ok(w.stakes.Register(w.epoch, agent(4), 1500, w.now))
	w.refuses(ErrStep, withdraw(4))
	w.refuses(ErrUnknown, withdraw(5))
	w.ok(w.stakes.Register(w.epoch, agent(5), 1000, w.now))
	w.ok(w.stakes.Unbond(id(0), w.now))
	w.ok(w.stakes.Unbond(id(4), w.now))
	w.refuses(ErrStep, func() error { return w.stakes.Unbond(id(4), w.now) })
	w.turn(0, 6)

	w.now = founding.Add(14*day - time.Millisecond)
	w.refuses(ErrStep, withdraw(4))
	w.pass(time.Millisecond)
	require.Equal(t, fixed.Value(1500), must(w.stakes.Withdraw(id(4), w.now)))
	w.refuses(ErrUnknown, withdraw(4))

	w.pass(7*day - time.Millisecond)
	w.refuses(ErrStep, withdraw(0)) // a validator waits for its epoch and 14 days
	w.report(0, OffenceCensorship)
	w.pass(time.Millisecond)
	w.refuses(ErrStep, withdraw(0)) // and for any case against it
	w.pass(stagePeriod)
	w.advance()
	w.ok(withdraw(0)())
	require.Equal(t, Totals{Deposited: 10_500, Staked: 7000, Withdrawn: 3500}, w.stakes.Totals())
	require.Len(t, w.stakes.Agents(), 4)
}

func TestASetThatOverstaysKeepsItsStakeAtRisk(t *testing.T) {
	w := newWorld(t, 4)
	w.ok(w.stakes.Register(w.epoch, agent(4), 1000, w.now))
	w.ok(w.stakes.Unbond(id(0), w.now))
	w.openDraw(0, 5)
	w.selectSet()
	w.ok(w.stakes.Unbond(id(4), w.now))
	w.pass(year)
	for _, i := range []int{0, 4} {
		w.refuses(ErrStep, func() error { return errOf(w.stakes.Withdraw(id(i), w.now)) })
	}
	require.Equal(t, CasePending, w.report(1, OffenceCensorship).Status)
	w.handOff()
	require.Equal(t, w.now.Add(StakeCooldown), w.stake(0).LockedUntil)
	w.refuses(ErrStep, func() error { return errOf(w.stakes.Withdraw(id(4), w.now)) })
}

func TestTheLeastStakeBehindAQuorum(t *testing.T) {
	require.Equal(t, "2.1", DefaultParams().MinStake.Mul(whole(Quorum(SetSize(0, 0)))).String())
}
