package federation

import (
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	vouchBoost    fixed.Value = 500
	minVouchStake fixed.Value = 500
	// vouchLink is what a voucher loses, beside any stake, for backing a Sybil.
	vouchLink fixed.Value = 500
)

type vouch struct {
	By    ID          `json:"by"`
	Stake fixed.Value `json:"stake"`
	At    time.Time   `json:"at"`
	// Void marks a vouch that gives no more help, since one side was a Sybil.
	Void bool `json:"void"`
}

// vouched reports whether a vouch helps. One from before a new probation does not.
func (f *federationState) vouched() bool {
	return f.Vouch.By != "" && !f.Vouch.Void && !f.Vouch.At.Before(f.Probation)
}

// Vouch stakes at least 0.05 of a federation's reputation, for a year, on one at
// milestone 1 or 2. That halves the ages which the newcomer must reach, and adds
// 0.05 to its reputation during probation. A federation is vouched for once.
func (r *Registry) Vouch(voucher ID, leader identity.ID, vouchee ID, stake fixed.Value) error {
	from, fromErr := r.leaderStep(voucher, leader)
	to, toErr := r.living(vouchee)
	if err := faults.Join(fromErr, toErr, checkScore("stake", stake)); err != nil {
		return err
	}
	switch {
	case from.frozen() || to.frozen():
		return faults.Wrap(ErrFrozen, "%s cannot vouch for %s", voucher, vouchee)
	case to.Vouch.By != "":
		return faults.Wrap(ErrDuplicate, "%s has vouched for %s already", to.Vouch.By, vouchee)
	}
	free := from.score()
	for _, f := range from.vouchees {
		free -= f.Vouch.Stake
	}
	if err := (Verdict{
		atLeast("voucher's milestone", count(int(r.milestone(from, r.activity(from)))), count(lastMilestone)),
		atMost("newcomer's milestone", count(int(r.milestone(to, r.activity(to)))), count(2)),
		atLeast("stake", stake, minVouchStake),
		atLeast("voucher's unlocked reputation", max(0, free), stake),
	}).Err(); err != nil {
		return err
	}
	to.Vouch, from.vouchees = vouch{By: voucher, Stake: stake, At: r.head.Now}, append(from.vouchees, to)
	r.touchFederation(to)
	return nil
}

// voidVouches charges a Sybil's voucher, and ends the help that the Sybil gave.
func (r *Registry) voidVouches(sybil *federationState, effects *Effects) {
	if voucher := r.federations[sybil.Vouch.By]; voucher != nil {
		const reason = "vouched for a Sybil federation"
		if stake := sybil.Vouch.Stake; stake > 0 {
			effects.penalize(Penalty{Kind: PenaltyStakeSlash, Federation: voucher.ID, Amount: stake, Reason: reason})
		}
		effects.penalize(Penalty{Kind: PenaltyReputation, Federation: voucher.ID, Amount: vouchLink, Reason: reason})
		voucher.Forfeit = min(fixed.One, voucher.Forfeit+sybil.Vouch.Stake+vouchLink)
		sybil.Vouch.Stake, sybil.Vouch.Void = 0, true
		r.touchFederation(voucher)
	}
	for _, f := range sybil.vouchees {
		f.Vouch.Void = true
		r.touchFederation(f)
	}
}
