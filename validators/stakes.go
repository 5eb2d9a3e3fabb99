package validators

import (
	"cmp"
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

// StakeCooldown is how long a stake stays locked after an epoch served, and after a request to unbond.
const StakeCooldown = 14 * day

// StakeStatus is where a stake is in its life.
type StakeStatus string

// The statuses of a stake.
const (
	// StakePending waits for the first epoch that it may serve.
	StakePending StakeStatus = "pending"
	// StakeActive stays in the pool, seated or not, until it unbonds.
	StakeActive    StakeStatus = "active"
	StakeUnbonding StakeStatus = "unbonding"
	// StakeSlashed has nothing left.
	StakeSlashed StakeStatus = "slashed"
)

// Stake is the reputation that one agent has locked.
type Stake struct {
	Amount     fixed.Value `json:"amount"`
	Status     StakeStatus `json:"status"`
	Registered time.Time   `json:"registered"`
	FromEpoch  uint64      `json:"from_epoch"`
	// Unbonded is when it left the pool, or zero.
	Unbonded time.Time `json:"unbonded"`
	// LockedUntil is the end of the latest cooldown that it is bound by.
	LockedUntil time.Time `json:"locked_until"`
}

// Totals says where all stake has gone. Deposited is the sum of the rest.
type Totals struct {
	Deposited fixed.Value `json:"deposited"`
	Staked    fixed.Value `json:"staked"`
	Withdrawn fixed.Value `json:"withdrawn"`
	Slashed   Split       `json:"slashed"`
}

// Stakes holds every stake, and the cases against them. [Genesis.Start] makes the first.
type Stakes struct{ state stakesState }

type stakesState struct {
	Network  Hash                     `json:"network"`
	Epoch    uint64                   `json:"epoch"`
	Accounts map[identity.ID]*account `json:"accounts"`
	// Cases are the unresolved ones, oldest first.
	Cases  []Case `json:"cases"`
	Totals Totals `json:"totals"`
}

type account struct {
	Stake
	Terms []term `json:"terms"`
}

// term is an epoch served, for which the stake answers until its cooldown ends.
type term struct {
	Epoch    uint64      `json:"epoch"`
	Until    time.Time   `json:"until"`
	AtRisk   fixed.Value `json:"at_risk"`
	Punished []Offence   `json:"punished"`
}

// over is false while the term's set still sits, however late its handoff.
func (t term) over(epoch uint64, now time.Time) bool { return t.Epoch < epoch && !now.Before(t.Until) }

func (a *account) inPool() bool { return a.Status == StakePending || a.Status == StakeActive }

func (a *account) leave(status StakeStatus, now time.Time) {
	if a.inPool() {
		a.Unbonded = stamp(now)
		a.LockedUntil = later(a.LockedUntil, a.Unbonded.Add(StakeCooldown))
	}
	a.Status = status
}

// Register locks part of an eligible agent's reputation. The stake may serve
// from the next epoch, or the one after if registration has closed.
func (s *Stakes) Register(e *Epoch, agent Agent, amount fixed.Value, now time.Time) error {
	if err := cmp.Or(s.serves(e.state.Set), checkTime("now", now), need(!agent.ID.IsZero(), "the agent has no id")); err != nil {
		return err
	}
	if s.state.Accounts[agent.ID] != nil {
		return faults.Wrap(ErrDuplicate, "%v has a stake", agent.ID)
	}
	from := e.state.Set.Epoch + 1
	if e.state.Phase != PhaseRegistering || !now.Before(e.Due()) {
		from++
	}
	agent.Penalties, agent.Tenure = 0, 0 // both need a stake
	params := e.state.Params
	verdict, err := params.Eligibility(agent, from)
	if err = faults.Join(err, within("stake", amount, params.MinStake, maxStake)); err != nil {
		return err
	}
	verdict = append(verdict, Criterion{Name: "unlocked reputation", Figure: agent.Reputation - agent.Locked, Threshold: amount})
	if err := verdict.err(ErrNotEligible); err != nil {
		return err
	}
	s.deposit(agent.ID, Stake{Amount: amount, Status: StakePending, Registered: stamp(now), FromEpoch: from})
	return nil
}

// Unbond takes a stake out of the pool and starts its cooldown.
// A validator still serves any epoch for which it has been drawn.
func (s *Stakes) Unbond(agent identity.ID, now time.Time) error {
	a, err := s.account(agent)
	if err = cmp.Or(err, checkTime("now", now)); err != nil {
		return err
	}
	if !a.inPool() {
		return faults.Wrap(ErrStep, "the stake is %s", a.Status)
	}
	a.leave(StakeUnbonding, now)
	return nil
}

// Withdraw ends a stake whose cooldown is over, and returns what is left of it.
func (s *Stakes) Withdraw(agent identity.ID, now time.Time) (fixed.Value, error) {
	a, err := s.account(agent)
	if err != nil {
		return 0, err
	}
	if a.inPool() {
		return 0, faults.Wrap(ErrStep, "the stake is %s, and must unbond first", a.Status)
	}
	if a.term(s.state.Epoch) != nil || a.term(s.state.Epoch+1) != nil {
		return 0, faults.Wrap(ErrStep, "the validator has not yet handed over")
	}
	if s.accused(agent) {
		return 0, faults.Wrap(ErrStep, "a case against the stake is open")
	}
	if err := notBefore(now, a.LockedUntil, "withdrawal"); err != nil {
		return 0, err
	}
	delete(s.state.Accounts, agent)
	s.state.Totals.Staked -= a.Amount
	s.state.Totals.Withdrawn += a.Amount
	return a.Amount, nil
}

// Stake returns an agent's stake, which it cannot use elsewhere, and false if it has none.
func (s *Stakes) Stake(agent identity.ID) (Stake, bool) {
	if a := s.state.Accounts[agent]; a != nil {
		return a.Stake, true
	}
	return Stake{}, false
}

// Agents returns all who have a stake, in order.
func (s *Stakes) Agents() []identity.ID { return sortedIDs(s.state.Accounts) }

// Totals returns the running totals.
func (s *Stakes) Totals() Totals { return s.state.Totals }

func (s *Stakes) serves(set Set) error {
	if s.state.Accounts == nil || set.Network != s.state.Network {
		return faults.Wrap(ErrNetwork, "the stakes and the set do not share a genesis")
	}
	return nil
}

func (s *Stakes) account(agent identity.ID) (*account, error) {
	if a := s.state.Accounts[agent]; a != nil {
		return a, nil
	}
	return nil, faults.Wrap(ErrUnknown, "%v has no stake", agent)
}

func (s *Stakes) deposit(agent identity.ID, stake Stake) {
	s.state.Accounts[agent] = &account{Stake: stake}
	s.state.Totals.Deposited += stake.Amount
	s.state.Totals.Staked += stake.Amount
}

// standing judges whether a stake may be drawn for an epoch.
func (s *Stakes) standing(agent identity.ID, epoch uint64, params Params) (fixed.Value, Verdict) {
	var amount fixed.Value
	a := s.state.Accounts[agent]
	if a != nil {
		amount = a.Amount
	}
	return amount, Verdict{
		{Name: "stake", Figure: amount, Threshold: params.MinStake},
		holds("stakes in the pool", a != nil && a.inPool() && a.FromEpoch <= epoch),
	}
}

// lock makes the stakes of a set answer for its epoch.
func (s *Stakes) lock(set Set) {
	until := set.End.Add(StakeCooldown)
	for _, v := range set.Validators {
		if a := s.state.Accounts[v.ID]; a != nil && !v.Removed {
			a.LockedUntil = later(a.LockedUntil, until)
			a.Terms = append(a.Terms, term{Epoch: set.Epoch, Until: until, AtRisk: a.Amount})
		}
	}
}

// begin admits the stakes that waited for an epoch, starts the outgoing set's
// cooldown from the true end of its term, and forgets terms that are over.
func (s *Stakes) begin(epoch uint64, now time.Time) {
	s.state.Epoch = epoch
	accused := map[identity.ID]bool{}
	for _, c := range s.state.Cases {
		accused[c.Accused] = true
	}
	for id, a := range s.state.Accounts {
		if a.Status == StakePending && a.FromEpoch <= epoch {
			a.Status = StakeActive
		}
		if t := a.term(epoch - 1); t != nil {
			t.Until = later(t.Until, stamp(now).Add(StakeCooldown))
			a.LockedUntil = later(a.LockedUntil, t.Until)
		}
		if !accused[id] {
			a.Terms = slices.DeleteFunc(a.Terms, func(t term) bool { return t.over(epoch, now) })
		}
	}
}

// MarshalJSON saves the state.
func (s Stakes) MarshalJSON() ([]byte, error) { return save("stakes", s.state) }

// UnmarshalJSON restores the state, and checks that it adds up.
func (s *Stakes) UnmarshalJSON(data []byte) error { return restore("stakes", data, &s.state) }

func (s stakesState) check() error {
	var staked fixed.Value
	for _, id := range sortedIDs(s.Accounts) {
		a := s.Accounts[id]
		if a == nil || !a.inPool() && a.Status != StakeUnbonding && a.Status != StakeSlashed {
			return faults.Wrap(ErrInvalid, "the stake of %v has no known status", id)
		}
		err := within("stake", a.Amount, 0, maxStake)
		for _, t := range a.Terms {
			err = cmp.Or(err, within("stake at risk", t.AtRisk, 0, maxStake))
		}
		if err != nil {
			return err
		}
		staked += a.Amount
	}
	for _, c := range s.Cases {
		if err := c.check(s); err != nil {
			return err
		}
	}
	t := s.Totals
	return faults.Join(
		need(s.Accounts != nil, "no list of accounts"),
		need(min(t.Withdrawn, t.Slashed.Reporter, t.Slashed.Fund, t.Slashed.Burned) >= 0 &&
			t.Staked == staked && t.Deposited == staked+t.Withdrawn+t.Slashed.Total(), "the totals do not add up"),
	)
}
