package governance

import (
	"fmt"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/reputation"
)

// Phase says which protocol changes the network is large enough to make.
type Phase uint8

// The phases.
const (
	PhaseFrozen         Phase = iota // content only
	PhaseStandard                    // protocol changes of the standard tier
	PhaseConstitutional              // protocol changes of the constitutional tier
)

func (p Phase) String() string {
	switch p {
	case PhaseFrozen:
		return "frozen"
	case PhaseStandard:
		return "standard"
	case PhaseConstitutional:
		return "constitutional"
	default:
		return fmt.Sprintf("phase(%d)", uint8(p))
	}
}

const (
	standardNodes       = 16
	constitutionalNodes = 1024
	constitutionalDays  = 30

	coldStartPeriod             = 30 * day
	coldStartLead   fixed.Value = 1000
)

func phaseNeeded(terms *Terms) Phase {
	switch {
	case terms.Tier == TierConstitutional:
		return PhaseConstitutional
	case terms.Governs():
		return PhaseStandard
	default:
		return PhaseFrozen
	}
}

// nodesNeeded is the size of the smallest network that could decide a proposal. A
// change dated before the network began would otherwise need only three votes.
func nodesNeeded(terms *Terms) int {
	return [...]int{PhaseStandard: standardNodes, PhaseConstitutional: constitutionalNodes}[phaseNeeded(terms)]
}

func checkPhase(terms *Terms, in Electorate) error {
	if terms.Governs() && in.Phase != phaseNeeded(terms) {
		return &PhaseError{Tier: terms.Tier, Phase: in.Phase, ActiveNodes: in.ActiveNodes}
	}
	return nil
}

// Activity is the evidence that a network is in real use.
type Activity struct {
	// Adopted counts content proposals with three or more adopters.
	Adopted int
	// Earned is the reputation above the starting score, over all nodes.
	Earned fixed.Value
	// ChallengePairs counts the pairs of nodes that exchanged a challenge.
	ChallengePairs int
	// Highest is the best reputation of any node.
	Highest fixed.Value
}

// Multiplier returns how much the activity speeds up the opening of
// governance, from 1 to 2.33.
func (a Activity) Multiplier() fixed.Value {
	boost := 3300*fixed.Value(min(max(a.Adopted, 0), 5)) +
		2*min(max(a.Earned, 0), fixed.One) +
		1000*fixed.Value(min(max(a.ChallengePairs, 0), 10))
	return fixed.One + min(boost, 13300)
}

// SustainDays returns for how many whole days 16 nodes must be active.
func (a Activity) SustainDays() int {
	return max(3, int(7*fixed.One/a.Multiplier()))
}

// Census follows the size of the network hour by hour, and derives the phase.
// The zero value is a node that has watched nothing yet. It is saved as JSON.
type Census struct {
	// Hour is the clock hour being watched. Peak is its highest count, and First
	// and Last are the times of its first and last sample.
	Hour  int64 `json:"hour"`
	Peak  int   `json:"peak"`
	First int64 `json:"first"`
	Last  int64 `json:"last"`

	// StandardHours and ConstitutionalHours count the finished hours in a row
	// with enough nodes.
	StandardHours       int `json:"standard_hours"`
	ConstitutionalHours int `json:"constitutional_hours"`

	Phase     Phase     `json:"phase"`
	ColdFrom  time.Time `json:"cold_from"`
	ColdUntil time.Time `json:"cold_until"`
}

// Observe takes a sample, and reports whether an hour has ended. The caller then
// calls Review.
//
// An hour is sustained if any sample in it has enough nodes. It breaks the run
// only if it was watched for 30 minutes, so a restart costs a node the hours it
// missed and no more.
func (c *Census) Observe(now time.Time, activeNodes int) (hourEnded bool) {
	at := now.UnixMilli()
	if at/hour != c.Hour {
		watched := c.Last-c.First >= hour/2
		c.StandardHours = extend(c.StandardHours, c.Peak >= standardNodes, watched)
		c.ConstitutionalHours = extend(c.ConstitutionalHours, c.Peak >= constitutionalNodes, watched)
		c.Hour, c.Peak, c.First = at/hour, 0, at
		hourEnded = true
	}
	c.Peak, c.Last = max(c.Peak, activeNodes), at
	return hourEnded
}

func extend(hours int, sustained, watched bool) int {
	switch {
	case sustained:
		return hours + 1
	case watched:
		return 0
	default:
		return hours
	}
}

// Review sets the phase from the hours so far, and starts or ends cold start.
// There is one cold start, however often the network shrinks and grows again.
func (c *Census) Review(now time.Time, activity Activity) {
	// The hour in which a run began was only partly sustained, hence ">".
	switch {
	case c.ConstitutionalHours > constitutionalDays*24:
		c.Phase = PhaseConstitutional
	case c.StandardHours > activity.SustainDays()*24, c.StandardHours > 0 && c.Phase != PhaseFrozen:
		c.Phase = PhaseStandard
	default:
		c.Phase = PhaseFrozen
	}
	at := now.UnixMilli()
	if c.Phase != PhaseFrozen && c.ColdFrom.IsZero() {
		c.ColdFrom, c.ColdUntil = fromMillis(at), fromMillis(at+coldStartPeriod)
	}
	// It ends early only once, and after it began, so a clock that is set back does not undo it.
	uncut := c.ColdUntil.Sub(c.ColdFrom).Milliseconds() == coldStartPeriod
	if uncut && !now.Before(c.ColdFrom) && now.Before(c.ColdUntil) && activity.Highest >= reputation.Initial+coldStartLead {
		c.ColdUntil = fromMillis(at)
	}
}
