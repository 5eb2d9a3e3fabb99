package validators

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

func report(accused int, offence Offence) Report {
	return Report{Accused: id(accused), Reporter: id(100), Offence: offence, Evidence: hashOf("evidence")}
}

func (w *world) report(accused int, offence Offence) Case {
	return must(w.stakes.Report(report(accused, offence), w.epoch.Set(), w.now))
}

func judgement(c Case, guilty bool, voter int) Judgement {
	return must(Judgement{Network: network, Case: c.ID, Appeal: c.Status == CaseAppealed, Guilty: guilty}.Sign(keyOf(id(voter))))
}

func (w *world) judge(c Case, guilty bool, first, end int) Case {
	for i := first; i < end; i++ {
		c = must(w.stakes.Judge(judgement(c, guilty, i), w.epoch.Set(), w.now))
	}
	return c
}

func (w *world) advance() []Case { return must(w.stakes.Advance(w.epoch.Set(), w.now)) }

func TestOffenceTable(t *testing.T) {
	for _, row := range []struct {
		offence  Offence
		severity Severity
		slashed  Split
	}{
		{OffenceDoubleVoting, SeverityCritical, Split{600, 400, 1000}},
		{OffenceEquivocation, SeverityCritical, Split{600, 400, 1000}},
		{OffenceCollusion, SeverityCritical, Split{600, 400, 1000}},
		{OffenceUnavailability, SeverityHigh, Split{300, 200, 500}},
		{OffenceCensorship, SeverityHigh, Split{300, 200, 500}},
		{OffenceInvalidVote, SeverityMedium, Split{120, 80, 200}},
		{OffenceLateVoting, SeverityLow, Split{30, 20, 50}},
	} {
		severity, _ := row.offence.Penalty()
		require.Equal(t, row.severity, severity)
		w := newWorld(t, 4)
		require.Equal(t, CaseConfirmed, w.judge(w.report(0, row.offence), true, 1, 3).Status)
		w.pass(stagePeriod - time.Millisecond)
		require.Empty(t, w.advance())
		w.pass(time.Millisecond)
		c := w.advance()[0]
		require.Equal(t, CaseExecuted, c.Status)
		require.Equal(t, row.slashed, c.Slashed)
		require.Equal(t, 2000-row.slashed.Total(), w.stake(0).Amount)
		require.Equal(t, severity == SeverityCritical, w.stake(0).Status == StakeSlashed)
	}
	require.Equal(t, Split{Reporter: 2, Fund: 1, Burned: 6}, split(9), "the remainder is burned")
}

func TestTwoThirdsOfTheOthersConfirm(t *testing.T) {
	w := newWorld(t, 31)
	c := w.judge(w.report(0, OffenceCensorship), true, 1, 20)
	require.Equal(t, "votes to confirm 19, needs 20", c.Tally(w.epoch.Set()).String())
	require.True(t, must(w.epoch.Eligibility(w.stakes, agent(0))).Met(), "an accusation alone")
	vote := func(j Judgement) func() error {
		return func() error { return errOf(w.stakes.Judge(j, w.epoch.Set(), w.now)) }
	}
	flipped, foreign := judgement(c, false, 20), judgement(c, true, 20)
	flipped.Guilty, foreign.Network = true, Hash{}
	w.refuses(ErrForbidden, vote(judgement(c, false, 0)))
	w.refuses(ErrForbidden, vote(judgement(c, true, 31)))
	w.refuses(ErrDuplicate, vote(judgement(c, false, 1)))
	w.refuses(identity.ErrSignature, vote(flipped))
	w.refuses(ErrNetwork, vote(foreign))
	w.refuses(ErrUnknown, vote(judgement(Case{}, true, 20)))
	require.Equal(t, CaseConfirmed, w.judge(c, true, 20, 21).Status)
	w.refuses(ErrStep, vote(judgement(c, true, 21)))
	require.False(t, must(w.epoch.Eligibility(w.stakes, agent(0))).Met())

	c = w.judge(w.report(0, OffenceLateVoting), false, 1, 11)
	require.Equal(t, CasePending, c.Status)
	require.Equal(t, CaseRejected, w.judge(c, false, 11, 12).Status, "it can no longer carry")

	c = w.report(0, OffenceInvalidVote)
	w.pass(stagePeriod)
	w.refuses(ErrLate, vote(judgement(c, true, 1)))
	require.Equal(t, CaseRejected, w.advance()[1].Status)
}

func TestAppeals(t *testing.T) {
	for want, proceed := range map[CaseStatus][]func(*world, Case) Case{
		CaseRejected: {func(w *world, c Case) Case { return w.judge(c, false, 1, 3) }},
		CaseExecuted: {
			func(w *world, c Case) Case { return w.judge(c, true, 1, 3) },
			func(w *world, _ Case) Case { w.pass(stagePeriod); return w.advance()[0] },
		},
	} {
		for _, proceed := range proceed {
			w := newWorld(t, 4)
			c := w.report(0, OffenceInvalidVote)
			appeal := func(by int) func() error { return func() error { return errOf(w.stakes.Appeal(c.ID, id(by), w.now)) } }
			w.refuses(ErrStep, appeal(0))
			w.judge(c, true, 1, 3)
			w.refuses(ErrForbidden, appeal(1))
			w.ok(appeal(0)())
			w.refuses(ErrStep, appeal(0))
			w.refuses(ErrStep, func() error { return errOf(w.stakes.Judge(judgement(c, true, 1), w.epoch.Set(), w.now)) })
			w.restart()
			require.Equal(t, want, proceed(w, w.stakes.Cases()[0]).Status)
			require.Equal(t, want == CaseExecuted, w.stake(0).Amount == 1600)
			require.Empty(t, w.stakes.Cases())
		}
	}
}

func TestBadReports(t *testing.T) {
	w := newWorld(t, 4)
	file := func(change func(*Report)) func() error {
		r := report(0, OffenceCensorship)
		change(&r)
		return func() error { return errOf(w.stakes.Report(r, w.epoch.Set(), w.now)) }
	}
	w.refuses(ErrInvalid, file(func(r *Report) { r.Offence = "rudeness" }))
	w.refuses(ErrInvalid, file(func(r *Report) { r.Evidence = Hash{} }))
	w.refuses(ErrInvalid, file(func(r *Report) { r.Reporter = r.Accused }))
	w.refuses(ErrUnknown, file(func(r *Report) { r.Accused = id(9) }))
	w.refuses(ErrUnknown, file(func(r *Report) { r.Epoch = 1 }))
	w.refuses(ErrInvalid, func() error { return errOf(w.stakes.Convict(report(0, OffenceCensorship), w.epoch.Set(), w.now)) })
	for i := range maxOutsideReports {
		w.ok(file(func(r *Report) { r.Reporter = id(100 + i) })())
	}
	w.refuses(ErrDuplicate, file(func(*Report) {}))
	w.refuses(ErrLimit, file(func(r *Report) { r.Reporter = id(99) }))
	w.ok(file(func(r *Report) { r.Reporter = id(1) })())

	for _, c := range w.stakes.Cases() {
		w.judge(c, true, 1, 3)
	}
	w.pass(stagePeriod)
	require.Len(t, w.advance(), 9)
	require.Equal(t, fixed.Value(1000), w.stake(0).Amount, "nine cases for one offence cost one penalty")
	w.refuses(ErrDuplicate, file(func(*Report) {}))
	w.turn(0, 4)
	w.pass(StakeCooldown)
	w.refuses(ErrUnknown, file(func(r *Report) { r.Offence = OffenceLateVoting }))

	w = newWorld(t, 34)
	for accused := 1; accused <= maxReports; accused++ {
		w.report(accused, OffenceCensorship)
	}
	w.refuses(ErrLimit, file(func(*Report) {}))
}

func TestADoubleVoteIsSlashedAtOnceAndOnce(t *testing.T) {
	w := newWorld(t, 4)
	el := w.propose()
	yes, no := w.ballot(el, Approve, 0), w.ballot(el, Reject, 0)
	r := must(ProveDoubleVote(network, id(1), yes, no))
	require.Equal(t, r, must(ProveDoubleVote(network, id(1), no, yes)))
	require.Equal(t, Split{600, 400, 1000}, must(w.stakes.Convict(r, w.epoch.Set(), w.now)).Slashed)
	w.refuses(ErrDuplicate, func() error { return errOf(w.stakes.Convict(r, w.epoch.Set(), w.now)) })

	w.pass(time.Hour)
	nextRound, forged := no, yes
	nextRound.Round, forged.Choice = 1, Abstain
	require.ErrorIs(t, errOf(ProveDoubleVote(network, id(1), yes, w.ballot(el, Approve, 0))), ErrInvalid)
	require.ErrorIs(t, errOf(ProveDoubleVote(network, id(1), yes, w.ballot(el, Reject, 2))), ErrInvalid)
	require.ErrorIs(t, errOf(ProveDoubleVote(network, id(1), yes, must(nextRound.Sign(key(0))))), ErrInvalid)
	require.ErrorIs(t, errOf(ProveDoubleVote(network, id(1), yes, forged)), identity.ErrSignature)
	require.ErrorIs(t, errOf(ProveDoubleVote(Hash{}, id(1), yes, no)), ErrNetwork)
}

func TestTwoHandoffsAreEquivocation(t *testing.T) {
	w := newWorld(t, 4)
	a := w.turn(0, 4).Handoff
	b, next := a, w.turn(0, 4).Handoff
	b.Elevations = []Hash{{1}}
	signed := must(a.Sign(key(0)))
	require.ErrorIs(t, errOf(ProveDoubleHandoff(network, id(1), a, a, signed, signed)), ErrInvalid)
	require.ErrorIs(t, errOf(ProveDoubleHandoff(network, id(1), a, next, signed, must(next.Sign(key(0))))), ErrInvalid)
	require.ErrorIs(t, errOf(ProveDoubleHandoff(network, id(1), a, b, signed, signed)), identity.ErrSignature)
	r := must(ProveDoubleHandoff(network, id(1), a, b, signed, must(b.Sign(key(0)))))
	require.Equal(t, fixed.Value(2000), must(w.stakes.Convict(r, w.epoch.Set(), w.now)).Slashed.Total())
}

func TestStakeIsNeitherMadeNorLost(t *testing.T) {
	offences := []Offence{OffenceDoubleVoting, OffenceEquivocation, OffenceCollusion, OffenceUnavailability, OffenceCensorship, OffenceInvalidVote, OffenceLateVoting}
	var slashed int
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(t, 4)
		// The test keeps its own books, from what the steps return.
		in, out := fixed.Value(8000), fixed.Value(0)
		anyone := rapid.IntRange(0, 6)
		book := func(c Case, err error) error {
			if out += c.Slashed.Total(); c.Slashed.Total() > 0 {
				slashed++
				require.InDelta(t, 0.3*c.Slashed.Total().Float64(), c.Slashed.Reporter.Float64(), 0.0002)
				require.InDelta(t, 0.2*c.Slashed.Total().Float64(), c.Slashed.Fund.Float64(), 0.0002)
			}
			return err
		}
		accusation := func(t *rapid.T) Report {
			r := report(anyone.Draw(t, "accused"), rapid.SampledFrom(offences).Draw(t, "offence"))
			r.Epoch = w.epoch.Set().Epoch
			return r
		}
		step := func(do func(*rapid.T) error) func(*rapid.T) {
			return func(t *rapid.T) {
				before := must(w.stakes.MarshalJSON())
				if do(t) != nil {
					require.Equal(t, before, must(w.stakes.MarshalJSON()))
				}
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"register": step(func(t *rapid.T) error {
				amount := fixed.Value(rapid.IntRange(900, 8100).Draw(t, "amount"))
				err := w.stakes.Register(w.epoch, agent(anyone.Draw(t, "agent")), amount, w.now)
				if err == nil {
					in += amount
				}
				return err
			}),
			"unbond": step(func(t *rapid.T) error { return w.stakes.Unbond(id(anyone.Draw(t, "agent")), w.now) }),
			"withdraw": step(func(t *rapid.T) error {
				amount, err := w.stakes.Withdraw(id(anyone.Draw(t, "agent")), w.now)
				out += amount
				return err
			}),
			"report":  step(func(t *rapid.T) error { return book(w.stakes.Report(accusation(t), w.epoch.Set(), w.now)) }),
			"convict": step(func(t *rapid.T) error { return book(w.stakes.Convict(accusation(t), w.epoch.Set(), w.now)) }),
			"vote and appeal": func(t *rapid.T) {
				for _, c := range w.stakes.Cases() {
					guilty := rapid.Bool().Draw(t, "guilty")
					for voter := range 7 {
						_ = book(w.stakes.Judge(judgement(c, guilty, voter), w.epoch.Set(), w.now))
					}
					if rapid.Bool().Draw(t, "appeal") {
						_ = book(w.stakes.Appeal(c.ID, c.Accused, w.now))
					}
				}
			},
			"wait": func(t *rapid.T) {
				w.pass(time.Duration(rapid.IntRange(1, 15).Draw(t, "days")) * day)
				for _, c := range w.advance() {
					w.ok(book(c, nil))
				}
			},
			"next epoch": func(*rapid.T) { w.turn(0, 7) },
			"restart":    func(*rapid.T) { w.restart() },
			"": func(t *rapid.T) {
				var held fixed.Value
				for _, agent := range w.stakes.Agents() {
					stake, _ := w.stakes.Stake(agent)
					require.GreaterOrEqual(t, stake.Amount, fixed.Value(0))
					held += stake.Amount
				}
				totals := w.stakes.Totals()
				require.Equal(t, in, held+out)
				require.Equal(t, []fixed.Value{in, held, out}, []fixed.Value{totals.Deposited, totals.Staked, totals.Withdrawn + totals.Slashed.Total()})
			},
		})
	})
	require.Positive(t, slashed)
}
