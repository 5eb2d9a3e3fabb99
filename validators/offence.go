package validators

import (
	"cmp"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

// Offence is misbehaviour that costs stake.
type Offence string

// The offences.
const (
	OffenceDoubleVoting   Offence = "double_voting"
	OffenceEquivocation   Offence = "equivocation"
	OffenceCollusion      Offence = "collusion"
	OffenceUnavailability Offence = "unavailability"
	OffenceCensorship     Offence = "censorship"
	OffenceInvalidVote    Offence = "invalid_vote"
	OffenceLateVoting     Offence = "late_voting"
)

// Severity ranks an offence.
type Severity string

// The severities.
const (
	SeverityCritical Severity = "critical"
	SeverityHigh     Severity = "high"
	SeverityMedium   Severity = "medium"
	SeverityLow      Severity = "low"
)

// Penalty returns the offence's severity and the share of stake that it costs.
// Both are zero for an unknown offence.
func (o Offence) Penalty() (Severity, fixed.Value) {
	switch o {
	case OffenceDoubleVoting, OffenceEquivocation, OffenceCollusion:
		return SeverityCritical, fixed.One
	case OffenceUnavailability, OffenceCensorship:
		return SeverityHigh, 5000
	case OffenceInvalidVote:
		return SeverityMedium, 2000
	case OffenceLateVoting:
		return SeverityLow, 500
	default:
		return "", 0
	}
}

// Split is where slashed stake goes: 30% to the reporter, 20% to the security
// fund, and the rest, with any rounding, to nobody.
type Split struct {
	Reporter fixed.Value `json:"reporter"`
	Fund     fixed.Value `json:"fund"`
	Burned   fixed.Value `json:"burned"`
}

// Total returns the amount that was slashed.
func (s Split) Total() fixed.Value { return s.Reporter + s.Fund + s.Burned }

func split(amount fixed.Value) Split {
	s := Split{Reporter: amount.Mul(3000), Fund: amount.Mul(2000)}
	s.Burned = amount - s.Total()
	return s
}

// Report accuses a validator of an offence in one epoch.
type Report struct {
	Accused  identity.ID `json:"accused"`
	Reporter identity.ID `json:"reporter"`
	Offence  Offence     `json:"offence"`
	Epoch    uint64      `json:"epoch"`
	// Evidence is the hash of the evidence, which the host keeps.
	Evidence Hash `json:"evidence"`
}

func (r Report) check() error {
	if severity, _ := r.Offence.Penalty(); severity == "" {
		return unknown("offence", r.Offence)
	}
	return faults.Join(
		need(!r.Reporter.IsZero() && r.Reporter != r.Accused, "it needs a reporter other than the accused"),
		need(r.Evidence != Hash{}, "it has no evidence"),
	)
}

// ProveDoubleVote checks that one validator signed two choices in one round of
// an elevation, and returns the report for [Stakes.Convict].
func ProveDoubleVote(network Hash, reporter identity.ID, a, b Vote) (Report, error) {
	if a.Network != network || b.Network != network {
		return Report{}, ErrNetwork
	}
	if a.Proposal != b.Proposal || a.Round != b.Round || a.Choice == b.Choice {
		return Report{}, faults.Wrap(ErrInvalid, "the votes are not two choices in one round")
	}
	r := Report{Reporter: reporter, Offence: OffenceDoubleVoting, Epoch: max(a.Epoch, b.Epoch)}
	return r.proven(network, a.message(), b.message(), a.Endorsement, b.Endorsement)
}

// ProveDoubleHandoff checks that one validator signed two handoffs of one epoch,
// and returns the report for [Stakes.Convict].
func ProveDoubleHandoff(network Hash, reporter identity.ID, a, b Handoff, signedA, signedB Endorsement) (Report, error) {
	if a.Incoming.Network != network || b.Incoming.Network != network {
		return Report{}, ErrNetwork
	}
	if a.Incoming.Epoch != b.Incoming.Epoch || a.Incoming.Epoch == 0 || a.Hash() == b.Hash() {
		return Report{}, faults.Wrap(ErrInvalid, "these are not two handoffs of one epoch")
	}
	r := Report{Reporter: reporter, Offence: OffenceEquivocation, Epoch: a.Incoming.Epoch - 1}
	return r.proven(network, a.message(toHandOver), b.message(toHandOver), signedA, signedB)
}

// proven completes a report from two conflicting statements, whose order does not matter.
func (r Report) proven(network Hash, a, b message, signedA, signedB Endorsement) (Report, error) {
	if err := cmp.Or(need(signedA.Signer == signedB.Signer, "the signers differ"), a.verify(signedA), b.verify(signedB)); err != nil {
		return Report{}, err
	}
	first, second := a.hash(), b.hash()
	if first.compare(second) > 0 {
		first, second = second, first
	}
	r.Accused = signedA.Signer
	r.Evidence = newMessage("evidence", network).raw(r.Accused).raw(first).raw(second).hash()
	return r, nil
}
