package federation

import (
	"slices"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

// Effects is what a step set off. The registry has applied it all already.
type Effects struct {
	Alerts    []Alert
	Penalties []Penalty
	// Investigations lists those that were opened or changed status.
	Investigations []InvestigationID
	// Review is set if a daily review was held.
	Review *Review
}

// Alert is something for an operator to look at.
type Alert struct {
	Kind        AlertKind
	Federations []ID
	// Figure is the measure that AlertKind describes.
	Figure fixed.Value
}

// AlertKind says what an alert is about.
type AlertKind uint8

// The kinds of alert.
const (
	// AlertFlaggedFounder is a new federation whose founder has been caught or
	// is being investigated. The figure is 1.
	AlertFlaggedFounder AlertKind = iota + 1
	// AlertCluster is a suspicious cluster, with its confidence.
	AlertCluster
	// AlertIndependenceAnomaly is a pair whose independence moved by 0.2 or more
	// between two reviews, with the change.
	AlertIndependenceAnomaly
	// AlertCoordinatedBeliefs is a group that shares beliefs in lockstep, with
	// the timing correlation.
	AlertCoordinatedBeliefs
	// AlertRapidElevation is a claim from a federation on probation or with too
	// short a spread, with the spread in days.
	AlertRapidElevation
)

var alertNames = names[AlertKind]{"", "new_federation_from_flagged_founder", "cluster_detection_triggered",
	"independence_score_anomaly", "coordinated_belief_pattern", "rapid_elevation_attempt"}

// String gives the specification's name for the alert.
func (k AlertKind) String() string { return alertNames.of(k) }

// Penalty is one punishment. If Agent is set, the host must take Amount from its
// own record of that agent's reputation. Otherwise Amount is the federation's loss.
type Penalty struct {
	Kind       PenaltyKind `json:"kind"`
	Federation ID          `json:"federation,omitzero"`
	Agent      identity.ID `json:"agent,omitzero"`
	Amount     fixed.Value `json:"amount,omitzero"`
	// Content and Level name a reversed elevation.
	Content Hash   `json:"content,omitzero"`
	Level   Level  `json:"level,omitzero"`
	Reason  string `json:"reason"`
}

// PenaltyKind says what a penalty takes.
type PenaltyKind uint8

// The kinds of penalty.
const (
	PenaltyStakeSlash PenaltyKind = iota + 1
	PenaltyDissolution
	PenaltyElevationReversal
	PenaltyReputation
)

var penaltyNames = names[PenaltyKind]{"", "stake_slash", "federation_dissolution", "elevation_reversal", "reputation_penalty"}

// String gives the specification's name for the penalty.
func (k PenaltyKind) String() string { return penaltyNames.of(k) }

func (e *Effects) alert(kind AlertKind, figure fixed.Value, federations ...ID) {
	e.Alerts = append(e.Alerts, Alert{kind, slices.Clone(federations), figure})
}

func (e *Effects) penalize(p Penalty) { e.Penalties = append(e.Penalties, p) }
