package governance

import (
	"fmt"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

// Requested reports a new request.
type Requested struct {
	ID     envelope.ID
	Author identity.ID
	Title  string
}

func (e Requested) String() string {
	return fmt.Sprintf("request %s by %s %q", e.ID, e.Author, e.Title)
}

// Proposed reports a new proposal.
type Proposed struct {
	ID     envelope.ID
	Author identity.ID
	Title  string
}

func (e Proposed) String() string {
	return fmt.Sprintf("proposal %s by %s %q", e.ID, e.Author, e.Title)
}

// Voted reports a new vote.
type Voted struct {
	ID, Proposal envelope.ID
	Voter        identity.ID
	Stance       Stance
	Weight       fixed.Value
}

func (e Voted) String() string {
	return fmt.Sprintf("vote %s %s by %s weight %s", e.Proposal, e.Stance, e.Voter, e.Weight)
}

// AdoptionReported reports that a node applied a proposal.
type AdoptionReported struct {
	ID, Proposal envelope.ID
	Adopter      identity.ID
	Success      bool
}

func (e AdoptionReported) String() string {
	return fmt.Sprintf("adoption %s by %s success %t", e.Proposal, e.Adopter, e.Success)
}

// StatusChanged reports a step in a proposal's lifecycle.
type StatusChanged struct {
	Proposal envelope.ID
	From, To Status
	Tally    Tally
	// Revised is true if the proposal had closed with another result.
	Revised bool
}

func (e StatusChanged) String() string {
	text := fmt.Sprintf("%s %s (%s)", e.To, e.Proposal, e.Tally)
	if e.Revised {
		text += fmt.Sprintf(", revised from %s", e.From)
	}
	return text
}

// Archived reports that a proposal has left the active set.
type Archived struct {
	Proposal envelope.ID
}

func (e Archived) String() string { return "archived " + e.Proposal.String() }

// Displaced reports a proposal that is dropped because messages signed before
// it have come to light: three earlier proposals, or its key's rotation.
type Displaced struct {
	Proposal envelope.ID
}

func (e Displaced) String() string { return "displaced " + e.Proposal.String() }

// PhaseChanged reports a new phase, or the end of cold start.
type PhaseChanged struct {
	Phase     Phase
	ColdStart bool
}

func (e PhaseChanged) String() string {
	if e.ColdStart {
		return fmt.Sprintf("phase %s, in cold start", e.Phase)
	}
	return fmt.Sprintf("phase %s", e.Phase)
}

// VersionsChanged reports a change in the versions that a node speaks or
// accepts.
type VersionsChanged struct {
	Versions
}

func (e VersionsChanged) String() string {
	text := fmt.Sprintf("version %d, accepting %d to %d", e.Speaks, e.Oldest, e.Newest)
	if e.Ended {
		text += fmt.Sprintf("; it has reached its end of life, adopt %s", e.Next)
	}
	return text
}

// Diverged reports that a peer's active proposals differed from this node's.
type Diverged struct {
	Peer identity.ID
	// Different is how many of Total proposals only one side had active.
	Different, Total int
}

// Severity grades the difference.
func (e Diverged) Severity() Severity {
	switch {
	case e.Different*5 > e.Total:
		return SeverityCritical
	case e.Different > 0 && e.Different*20 >= e.Total:
		return SeverityWarning
	default:
		return SeverityInfo
	}
}

func (e Diverged) String() string {
	return fmt.Sprintf("diverged from %s in %d of %d proposals: %s", e.Peer, e.Different, e.Total, e.Severity())
}

// Severity grades a divergence.
type Severity string

// The severities.
const (
	SeverityInfo     Severity = "info"     // under 5%
	SeverityWarning  Severity = "warning"  // 5% to 20%
	SeverityCritical Severity = "critical" // over 20%
)
