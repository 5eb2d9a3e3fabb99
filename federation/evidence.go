package federation

import (
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/faults"
)

// Trigger is a ground for an investigation, and the kind of a piece of evidence.
type Trigger uint8

// The registry measures the first four itself. The host brings the others.
const (
	// TriggerCluster is a cluster with a confidence over 0.7.
	TriggerCluster Trigger = iota + 1
	// TriggerManipulation is a pair that jumped over the L3 bar of independence.
	TriggerManipulation
	// TriggerTiming is similar federations that share beliefs in lockstep.
	TriggerTiming
	// TriggerRapidCreation is three or more new federations of related founders.
	TriggerRapidCreation
	// TriggerReport is an outsider's report. It needs no vote.
	TriggerReport
	// TriggerProposal is a governance proposal.
	TriggerProposal
	// TriggerValidatorFlag is a validator's flag.
	TriggerValidatorFlag
)

var triggerNames = names[Trigger]{"", "cluster_detection", "independence_score_manipulation", "coordinated_belief_timing",
	"rapid_federation_creation", "external_report", "governance_proposal", "consensus_node_flag"}

// String names the trigger.
func (t Trigger) String() string { return triggerNames.of(t) }

func (t Trigger) measured() bool { return t < TriggerReport }

// Evidence is one reason to take federations for Sybils.
type Evidence struct {
	Kind Trigger `json:"kind"`
	// Strength, from 0 to 1, is the measure or the host's rating of the document.
	Strength fixed.Value `json:"strength"`
	// Document is the hash of what a person submitted. Measurements have none.
	Document Hash `json:"document,omitzero"`
}

const (
	voteFrom    fixed.Value = 5000
	certainFrom fixed.Value = 8000
	// testimonyWeight is shared by all that the host brings.
	testimonyWeight fixed.Value = 6000
)

var measureWeights = [...]fixed.Value{TriggerCluster: 7000, TriggerManipulation: 5000, TriggerTiming: 5000, TriggerRapidCreation: 4000}

func (e Evidence) check() error {
	return faults.Join(triggerNames.check(e.Kind), checkScore("strength", e.Strength))
}

// checkTestimony keeps a host from passing a stranger's word off as a measurement.
func (e Evidence) checkTestimony() error {
	if err := e.check(); err != nil {
		return err
	}
	if e.Kind.measured() {
		return faults.Wrap(ErrForbidden, "only the registry gives evidence of %v", e.Kind)
	}
	return checkHash("the document", e.Document)
}

// score takes the strongest evidence of each kind to remove its share of the
// doubt that remains. No one kind convicts, and testimony can bring a case to a
// vote but never past it.
func score(evidence []Evidence) fixed.Value {
	var (
		strongest [len(measureWeights)]fixed.Value
		testimony fixed.Value
	)
	for _, e := range evidence {
		if e.Kind.measured() {
			strongest[e.Kind] = max(strongest[e.Kind], e.Strength)
		} else {
			testimony = max(testimony, e.Strength)
		}
	}
	var sure fixed.Value
	for kind, strength := range strongest {
		sure += (fixed.One - sure).Mul(strength.Mul(measureWeights[kind]))
	}
	return max(sure, min(sure+(fixed.One-sure).Mul(testimony.Mul(testimonyWeight)), certainFrom-1))
}
