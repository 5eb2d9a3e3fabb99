package validators

import (
	"math/bits"
	"slices"
	"strings"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	enhancedStake fixed.Value = 3000
	guardianStake fixed.Value = 5000
	maxStake      fixed.Value = 8000

	// maxFederations bounds the work that one candidate adds to a draw.
	maxFederations = 32
	// freeTenure is how many epochs in a row cost no weight.
	freeTenure = 4
)

// Tier is the band in which a stake falls.
type Tier string

// The tiers start at the minimum stake, at 0.30 and at 0.50.
const (
	TierStandard Tier = "standard"
	TierEnhanced Tier = "enhanced"
	TierGuardian Tier = "guardian"
)

// TierOf returns the tier of a stake. A boundary belongs to the higher tier.
func TierOf(stake fixed.Value) Tier {
	switch {
	case stake >= guardianStake:
		return TierGuardian
	case stake >= enhancedStake:
		return TierEnhanced
	default:
		return TierStandard
	}
}

// Multiplier returns the tier's factor in a candidate's weight.
func (t Tier) Multiplier() fixed.Value {
	switch t {
	case TierGuardian:
		return 20_000
	case TierEnhanced:
		return 15_000
	default:
		return fixed.One
	}
}

// Candidate is an eligible, staked agent as the draw sees it.
type Candidate struct {
	ID           identity.ID `json:"id"`
	Stake        fixed.Value `json:"stake"`
	Reputation   fixed.Value `json:"reputation"`
	Attestations int         `json:"attestations,omitempty"`
	// Tenure is the epochs served in a row, up to the draw. A newcomer has 0.
	Tenure int `json:"tenure,omitempty"`
	// Participation is the share of rounds attended last epoch. It counts only if Served.
	Participation fixed.Value `json:"participation,omitempty"`
	Served        bool        `json:"served,omitempty"`
	Federations   []string    `json:"federations,omitempty"`
	// Region is empty if unknown, and then falls under no cap.
	Region string `json:"region,omitempty"`
}

// Weight returns the candidate's weight in the draw, which is at least 0.0001.
func (c Candidate) Weight() (fixed.Value, error) {
	if _, err := c.normal(); err != nil {
		return 0, err
	}
	return c.weight(), nil
}

// weight carries 13 more digits than it returns, so that truncations do not add up.
func (c Candidate) weight() fixed.Value {
	const extra = 10_000_000_000_000
	w := uint64(TierOf(c.Stake).Multiplier()) * extra
	scale := func(num, den uint64) {
		hi, lo := bits.Mul64(w, num)
		w, _ = bits.Div64(hi, lo, den)
	}
	scale(20_000+uint64(max(0, c.Reputation-5000)), 20_000)
	scale(10+uint64(min(c.Attestations, 3)), 10)
	if c.Served {
		scale(45_000+uint64(c.Participation), 50_000)
	}
	for epochs := c.Tenure; epochs > freeTenure && w >= extra; epochs-- {
		scale(9, 10)
	}
	return fixed.Value(max(1, w/extra))
}

// normal checks the candidate and returns a copy with its federations in order.
func (c Candidate) normal() (Candidate, error) {
	c.Federations = append([]string(nil), c.Federations...)
	slices.Sort(c.Federations)
	return c, c.check()
}

func (c Candidate) check() error {
	var badName error
	for _, name := range c.Federations {
		if badName = checkText("federation name", name, 1, maxName); badName != nil {
			break
		}
	}
	return faults.Join(
		within("stake", c.Stake, 0, maxStake),
		within("reputation", c.Reputation, 0, fixed.One),
		within("attestations", c.Attestations, 0, maxCount),
		within("tenure", c.Tenure, 0, maxCount),
		within("participation", c.Participation, 0, fixed.One),
		within("number of federations", len(c.Federations), 0, maxFederations),
		need(ascending(c.Federations, strings.Compare), "federations are repeated or out of order"),
		badName,
		checkText("region", c.Region, 0, maxName),
	)
}

func (c Candidate) appendTo(m message) message {
	return m.raw(c.ID).int(int64(c.Stake)).int(int64(c.Reputation)).count(c.Attestations).count(c.Tenure).
		int(int64(c.Participation)).flag(c.Served).texts(c.Federations).text(c.Region)
}

func byCandidate(a, b Candidate) int { return a.ID.Compare(b.ID) }

func cloneCandidates(list []Candidate) []Candidate {
	list = slices.Clone(list)
	for i := range list {
		list[i].Federations = slices.Clone(list[i].Federations)
	}
	return list
}
