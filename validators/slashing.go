package validators

import (
	"cmp"
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	// stagePeriod is the time for a vote, for lodging an appeal, and for the vote on that.
	stagePeriod = 7 * day
	// maxOutsideReports bounds the open cases against one validator from agents
	// with no seat. They cannot crowd out a validator's report.
	maxOutsideReports = 8
	// maxReports bounds the open cases from one reporter.
	maxReports = 32
)

// Report opens a case for the validators to vote on. It must come before the
// cooldown of the offence's epoch ends, and it holds the stake until it is resolved.
func (s *Stakes) Report(r Report, set Set, now time.Time) (Case, error) {
	c, err := s.open(r, set, now)
	if err != nil {
		return Case{}, err
	}
	outside := 0
	for _, other := range s.state.Cases {
		if other.Accused != r.Accused {
			continue
		}
		if other.Reporter == r.Reporter && other.Offence == r.Offence {
			return Case{}, faults.Wrap(ErrDuplicate, "the reporter has case %v open for this offence", other.ID)
		}
		if !set.Has(other.Reporter) {
			outside++
		}
	}
	if outside >= maxOutsideReports && !set.Has(r.Reporter) {
		return Case{}, faults.Wrap(ErrLimit, "%d cases from outside the set are open against %v", outside, r.Accused)
	}
	if countOf(s.state.Cases, func(c Case) bool { return c.Reporter == r.Reporter }) >= maxReports {
		return Case{}, faults.Wrap(ErrLimit, "%v has %d cases open", r.Reporter, maxReports)
	}
	s.state.Cases = append(s.state.Cases, c)
	return c, nil
}

// Convict slashes at once, with no vote or appeal, for a critical offence whose
// cryptographic proof the caller has checked: by [ProveDoubleVote], by
// [ProveDoubleHandoff], or as evidence from consensus.
func (s *Stakes) Convict(r Report, set Set, now time.Time) (Case, error) {
	c, err := s.open(r, set, now)
	if err != nil {
		return Case{}, err
	}
	if severity, _ := r.Offence.Penalty(); severity != SeverityCritical {
		return Case{}, faults.Wrap(ErrInvalid, "%s needs a vote", r.Offence)
	}
	s.execute(&c, now)
	return c, nil
}

// Judge counts a vote from the current set, and returns the case as it then stands.
func (s *Stakes) Judge(j Judgement, set Set, now time.Time) (Case, error) {
	if j.Network != s.state.Network {
		return Case{}, ErrNetwork
	}
	stage := CasePending
	if j.Appeal {
		stage = CaseAppealed
	}
	c, err := s.staged(j.Case, stage, now)
	if err = cmp.Or(err, s.serves(set), set.member(j.Signer)); err != nil {
		return Case{}, err
	}
	if j.Signer == c.Accused {
		return Case{}, faults.Wrap(ErrForbidden, "the accused has no vote")
	}
	if slices.Contains(c.Guilty, j.Signer) || slices.Contains(c.Innocent, j.Signer) {
		return Case{}, faults.Wrap(ErrDuplicate, "%v has voted", j.Signer)
	}
	if err := j.message().verify(j.Endorsement); err != nil {
		return Case{}, err
	}
	if j.Guilty {
		c.Guilty, _ = insert(c.Guilty, j.Signer, identity.ID.Compare)
	} else {
		c.Innocent, _ = insert(c.Innocent, j.Signer, identity.ID.Compare)
	}
	s.decide(c, set, now)
	result := c.clone()
	s.state.Cases = slices.DeleteFunc(s.state.Cases, Case.final)
	return result, nil
}

// Appeal starts a second vote on a confirmed case. Only the accused may ask for it.
func (s *Stakes) Appeal(id Hash, by identity.ID, now time.Time) (Case, error) {
	c, err := s.staged(id, CaseConfirmed, now)
	if err != nil {
		return Case{}, err
	}
	if by != c.Accused {
		return Case{}, faults.Wrap(ErrForbidden, "only the accused may appeal")
	}
	c.Status, c.Deadline, c.Guilty, c.Innocent = CaseAppealed, stamp(now).Add(stagePeriod), nil, nil
	return *c, nil
}

// Advance moves on the cases that a deadline or a change in the set has decided,
// and returns them, oldest first.
func (s *Stakes) Advance(set Set, now time.Time) ([]Case, error) {
	if err := cmp.Or(s.serves(set), checkTime("now", now)); err != nil {
		return nil, err
	}
	var moved []Case
	for i := range s.state.Cases {
		c := &s.state.Cases[i]
		before := c.Status
		switch {
		case now.Before(c.Deadline):
			s.decide(c, set, now)
		case c.Status == CasePending:
			c.Status = CaseRejected
		default:
			s.execute(c, now)
		}
		if c.Status != before {
			moved = append(moved, c.clone())
		}
	}
	s.state.Cases = slices.DeleteFunc(s.state.Cases, Case.final)
	return moved, nil
}

// Cases returns the unresolved cases, oldest first.
func (s *Stakes) Cases() []Case {
	cases := make([]Case, len(s.state.Cases))
	for i, c := range s.state.Cases {
		cases[i] = c.clone()
	}
	return cases
}

func (s *Stakes) open(r Report, set Set, now time.Time) (Case, error) {
	if err := cmp.Or(s.serves(set), r.check(), checkTime("now", now)); err != nil {
		return Case{}, err
	}
	t := s.state.Accounts[r.Accused].term(r.Epoch)
	if t == nil || r.Epoch > set.Epoch || t.over(set.Epoch, now) {
		return Case{}, faults.Wrap(ErrUnknown, "%v has no stake that answers for epoch %d", r.Accused, r.Epoch)
	}
	if slices.Contains(t.Punished, r.Offence) {
		return Case{}, faults.Wrap(ErrDuplicate, "%v has paid for %s in epoch %d", r.Accused, r.Offence, r.Epoch)
	}
	now = stamp(now)
	id := newMessage("case", set.Network).raw(r.Accused).raw(r.Reporter).text(string(r.Offence)).
		uint(r.Epoch).raw(r.Evidence).time(now).hash()
	return Case{ID: id, Report: r, Status: CasePending, AtRisk: t.AtRisk, Reported: now, Deadline: now.Add(stagePeriod)}, nil
}

// staged finds a case that is in the given stage, with time left in it.
func (s *Stakes) staged(id Hash, stage CaseStatus, now time.Time) (*Case, error) {
	place := slices.IndexFunc(s.state.Cases, func(c Case) bool { return c.ID == id })
	if place < 0 {
		return nil, faults.Wrap(ErrUnknown, "no case %v is open", id)
	}
	c := &s.state.Cases[place]
	if c.Status != stage {
		return nil, faults.Wrap(ErrStep, "the case is %s, not %s", c.Status, stage)
	}
	if !now.Before(c.Deadline) {
		return nil, ErrLate
	}
	return c, checkTime("now", now)
}

// decide ends a vote that has carried, or that no longer can.
func (s *Stakes) decide(c *Case, set Set, now time.Time) {
	if c.Status == CaseConfirmed {
		return
	}
	unseated := func(id identity.ID) bool { return !set.Has(id) }
	c.Guilty, c.Innocent = slices.DeleteFunc(c.Guilty, unseated), slices.DeleteFunc(c.Innocent, unseated)
	voters, carried, appeal := set.others(c.Accused), c.Tally(set).Met(), c.Status == CaseAppealed
	spare := voters - twoThirds(voters)
	switch {
	case !appeal && carried:
		c.Status, c.Deadline = CaseConfirmed, stamp(now).Add(stagePeriod)
	case appeal && carried, !appeal && len(c.Innocent) > spare:
		c.Status, c.Deadline = CaseRejected, stamp(now)
	case appeal && len(c.Guilty) > spare:
		s.execute(c, now)
	}
}

// execute takes the penalty, unless another case has taken it for the same offence and epoch.
func (s *Stakes) execute(c *Case, now time.Time) {
	a := s.state.Accounts[c.Accused]
	t := a.term(c.Epoch)
	if c.Deadline = stamp(now); slices.Contains(t.Punished, c.Offence) {
		c.Status = CaseRejected
		return
	}
	t.Punished = append(t.Punished, c.Offence)
	_, share := c.Offence.Penalty()
	amount := min(a.Amount, c.AtRisk.Mul(share))
	c.Status, c.Slashed = CaseExecuted, split(amount)
	if a.Amount -= amount; a.Amount == 0 {
		a.leave(StakeSlashed, now)
	}
	totals := &s.state.Totals
	totals.Staked -= amount
	totals.Slashed.Reporter += c.Slashed.Reporter
	totals.Slashed.Fund += c.Slashed.Fund
	totals.Slashed.Burned += c.Slashed.Burned
}

func (s *Stakes) accused(agent identity.ID) bool {
	return slices.ContainsFunc(s.state.Cases, func(c Case) bool { return c.Accused == agent })
}

// penalties leaves out cases still under their first vote, since anyone can open one.
func (s *Stakes) penalties(agent identity.ID) int {
	return countOf(s.state.Cases, func(c Case) bool { return c.Accused == agent && c.Status != CasePending })
}

func (a *account) term(epoch uint64) *term {
	if a != nil {
		if place := slices.IndexFunc(a.Terms, func(t term) bool { return t.Epoch == epoch }); place >= 0 {
			return &a.Terms[place]
		}
	}
	return nil
}
