package federation

import (
	"slices"
	"strconv"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/faults"
)

const (
	// stageLimit is how long evidence is gathered, and how long a vote may take.
	stageLimit = 14 * day
	// respite is how long a trigger that came to nothing leaves a federation alone.
	respite      = 90 * day
	maxTargets   = 64
	maxTestimony = 64

	minReport     fixed.Value = 5000
	superMajority fixed.Value = 6700
)

// InvestigationID numbers investigations from 1.
type InvestigationID uint64

// InvestigationStatus is how far an investigation has come.
type InvestigationStatus uint8

// An investigation gathers evidence, may wait for a vote, and then concludes in
// one of three ways.
const (
	InvestigationOpen InvestigationStatus = iota + 1
	InvestigationUnderReview
	InvestigationInsufficientEvidence
	InvestigationCleared
	InvestigationSybilConfirmed
)

var statusNames = names[InvestigationStatus]{"", "open", "under_review", "insufficient_evidence", "cleared", "sybil_confirmed"}

// String names the status.
func (s InvestigationStatus) String() string { return statusNames.of(s) }

// Concluded reports whether the investigation is over.
func (s InvestigationStatus) Concluded() bool { return s > InvestigationUnderReview }

// Investigation asks whether its targets are Sybils. Until it concludes they
// cannot elevate, admit members, dissolve or get their stakes back.
type Investigation struct {
	ID       InvestigationID `json:"id"`
	Targets  []ID            `json:"targets"`
	Trigger  Trigger         `json:"trigger"`
	Evidence []Evidence      `json:"evidence"`
	// Confidence is the score of the evidence.
	Confidence fixed.Value         `json:"confidence"`
	Status     InvestigationStatus `json:"status"`
	// Since is when it reached its status.
	Since     time.Time `json:"since"`
	Penalties []Penalty `json:"penalties"`
}

// Tally is the result of a governance vote that the host has held and found
// quorate, in heads or in weight. It passes with 0.67 in favor.
type Tally struct{ For, Against uint32 }

func (v Tally) verdict() Verdict {
	return Verdict{atLeast("share of votes in favor", fixed.Ratio(int64(v.For), int64(v.For)+int64(v.Against)), superMajority)}
}

type clearance struct {
	Trigger Trigger   `json:"trigger"`
	At      time.Time `json:"at"`
}

// Investigate opens an investigation of up to 64 federations, dissolved or not.
// A proposal or a validator's flag needs a vote that passed. A report needs none,
// but a strength of 0.5 and targets that no report has troubled for 90 days.
// Effects.Investigations holds the new id.
func (r *Registry) Investigate(targets []ID, evidence Evidence, vote Tally) (Effects, error) {
	federations, err := r.lookUpAll(targets, maxTargets)
	if err = faults.Join(err, evidence.checkTestimony()); err != nil {
		return Effects{}, err
	}
	verdict := vote.verdict()
	if evidence.Kind == TriggerReport {
		verdict = Verdict{atLeast("strength of the report", evidence.Strength, minReport)}
	}
	if err := verdict.Err(); err != nil {
		return Effects{}, err
	}
	for _, f := range federations {
		switch {
		case f.Sybil:
			return Effects{}, faults.Wrap(ErrStep, "%s is a confirmed Sybil", f.ID)
		case evidence.Kind == TriggerReport && !r.exposed(f, TriggerReport):
			return Effects{}, faults.Wrap(ErrStep, "%s is being investigated, or was let go within 90 days", f.ID)
		}
	}
	var effects Effects
	r.open(idsOf(federations), evidence, &effects)
	return effects, nil
}

// exposed reports whether a trigger that needs no vote may start on a federation.
func (r *Registry) exposed(f *federationState, trigger Trigger) bool {
	return !f.frozen() && !slices.ContainsFunc(f.Cleared, func(c clearance) bool {
		return c.Trigger == trigger && r.since(c.At) < respite
	})
}

func (r *Registry) open(targets []ID, evidence Evidence, effects *Effects) {
	inv := &Investigation{
		ID: InvestigationID(len(r.investigations) + 1), Targets: slices.Clone(targets), Trigger: evidence.Kind,
		Evidence: []Evidence{evidence}, Confidence: score([]Evidence{evidence}),
	}
	r.setStatus(inv, InvestigationOpen, effects)
	r.putInvestigation(inv)
}

func (r *Registry) putInvestigation(inv *Investigation) {
	r.investigations[inv.ID] = inv
	if !inv.Status.Concluded() {
		r.pending = append(r.pending, inv)
		for _, id := range inv.Targets {
			r.federations[id].investigations++
		}
	}
}

func (r *Registry) setStatus(inv *Investigation, status InvestigationStatus, effects *Effects) {
	inv.Status, inv.Since = status, r.head.Now
	effects.Investigations = append(effects.Investigations, inv.ID)
	r.touchInvestigation(inv)
}

func (r *Registry) touchInvestigation(inv *Investigation) {
	r.touch(investigationKind, strconv.FormatUint(uint64(inv.ID), 10))
}

// Testify adds a report, proposal or flag to an open investigation. One that has
// 64 takes another only in place of a weaker one.
func (r *Registry) Testify(id InvestigationID, evidence Evidence) error {
	inv, err := r.investigationAt(id, InvestigationOpen)
	if err = faults.Join(err, evidence.checkTestimony()); err != nil {
		return err
	}
	weakest, held := -1, 0
	for i, e := range inv.Evidence {
		if e.Document == evidence.Document {
			return faults.Wrap(ErrDuplicate, "document %v is in evidence already", e.Document)
		}
		if !e.Kind.measured() {
			if held++; weakest < 0 || e.Strength < inv.Evidence[weakest].Strength {
				weakest = i
			}
		}
	}
	if held < maxTestimony {
		weakest = -1
	}
	if !r.admit(inv, evidence, weakest) {
		return faults.Wrap(ErrLimit, "investigation %d has %d documents of no less strength", id, maxTestimony)
	}
	return nil
}

// admit adds evidence. If rival is an index, it takes that place or none.
func (r *Registry) admit(inv *Investigation, evidence Evidence, rival int) bool {
	switch {
	case rival < 0:
		inv.Evidence = append(inv.Evidence, evidence)
	case evidence.Strength > inv.Evidence[rival].Strength:
		inv.Evidence[rival] = evidence
	default:
		return false
	}
	inv.Confidence = score(inv.Evidence)
	r.touchInvestigation(inv)
	return true
}

// Investigation returns a copy of an investigation.
func (r *Registry) Investigation(id InvestigationID) (Investigation, error) {
	kept := r.investigations[id]
	if kept == nil {
		return Investigation{}, faults.Wrap(ErrUnknown, "investigation %d", id)
	}
	inv := *kept
	inv.Targets, inv.Evidence, inv.Penalties = slices.Clone(inv.Targets), slices.Clone(inv.Evidence), slices.Clone(inv.Penalties)
	return inv, nil
}

func (r *Registry) investigationAt(id InvestigationID, status InvestigationStatus) (*Investigation, error) {
	switch inv := r.investigations[id]; {
	case inv == nil:
		return nil, faults.Wrap(ErrUnknown, "investigation %d", id)
	case inv.Status != status:
		return nil, faults.Wrap(ErrStep, "investigation %d is %v, not %v", id, inv.Status, status)
	default:
		return inv, nil
	}
}
