package validators

import (
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/faults"
)

// maxCount bounds a count from outside, so that 32-bit machines accept the same values.
const maxCount = 1<<31 - 1

// Params are a network's rules for selection. Start from [DefaultParams].
// A [Motion] can change the first six; the rest are fixed at genesis.
type Params struct {
	MinReputation      fixed.Value `json:"min_reputation"`
	MinAccountAgeDays  int         `json:"min_account_age_days"`
	MinStake           fixed.Value `json:"min_stake"`
	EpochDays          int         `json:"epoch_duration_days"`
	MaxFederationShare fixed.Value `json:"max_federation_percent"`
	// MaxTenure is the most epochs that one may serve in a row. Zero is no limit.
	MaxTenure int `json:"max_tenure_epochs"`

	// MinFederations is how many federations the seated must belong to between them.
	MinFederations int `json:"min_federations"`
	// MaxRegionShare caps the seats of one region. Zero is no cap.
	MaxRegionShare fixed.Value `json:"max_region_share"`
	// SmallestSet lets a short pool seat the largest 3f+1 that it can, down to
	// this many. With zero, a short pool leaves the old set in place.
	SmallestSet int `json:"smallest_set"`
}

// DefaultParams returns the specification's values.
func DefaultParams() Params {
	return Params{
		MinReputation:      5000,
		MinAccountAgeDays:  180,
		MinStake:           1000,
		EpochDays:          7,
		MaxFederationShare: 2000,
		MinFederations:     5,
	}
}

// Check names every field that is out of its range.
func (p Params) Check() error {
	return faults.Join(
		within(string(ParamMinReputation), p.MinReputation, 3000, 7000),
		within(string(ParamMinAccountAgeDays), p.MinAccountAgeDays, 90, 365),
		within(string(ParamMinStake), p.MinStake, 500, 2000),
		within(string(ParamEpochDays), p.EpochDays, 3, 14),
		within(string(ParamMaxFederationShare), p.MaxFederationShare, 1000, 3300),
		need(p.MaxTenure == 0 || p.MaxTenure >= 4 && p.MaxTenure <= maxCount,
			"%s is %d, needs 4 or more, or 0 for no limit", ParamMaxTenure, p.MaxTenure),
		within("min_federations", p.MinFederations, 0, maxSeats),
		within("max_region_share", p.MaxRegionShare, 0, fixed.One),
		within("smallest_set", p.SmallestSet, 0, maxSeats),
	)
}

// Parameter names a field of [Params] that a [Motion] can change.
type Parameter string

// The adjustable parameters.
const (
	ParamMinReputation      Parameter = "min_reputation"
	ParamMinAccountAgeDays  Parameter = "min_account_age_days"
	ParamMinStake           Parameter = "min_stake"
	ParamEpochDays          Parameter = "epoch_duration_days"
	ParamMaxFederationShare Parameter = "max_federation_percent"
	ParamMaxTenure          Parameter = "max_tenure_epochs"
)

// threshold is the share of validators that an ordinary change needs.
func (name Parameter) threshold() fixed.Value {
	switch name {
	case ParamEpochDays:
		return 9000
	case ParamMaxTenure:
		return 6600
	default:
		return 7500
	}
}

func (p Params) with(name Parameter, value int64) (Params, error) {
	if err := within("value", value, 0, maxCount); err != nil {
		return p, err
	}
	switch name {
	case ParamMinReputation:
		p.MinReputation = fixed.Value(value)
	case ParamMinAccountAgeDays:
		p.MinAccountAgeDays = int(value)
	case ParamMinStake:
		p.MinStake = fixed.Value(value)
	case ParamEpochDays:
		p.EpochDays = int(value)
	case ParamMaxFederationShare:
		p.MaxFederationShare = fixed.Value(value)
	case ParamMaxTenure:
		p.MaxTenure = int(value)
	default:
		return p, unknown("parameter", name)
	}
	return p, p.Check()
}

func (p Params) appendTo(m message) message {
	return m.int(int64(p.MinReputation)).count(p.MinAccountAgeDays).int(int64(p.MinStake)).
		count(p.EpochDays).int(int64(p.MaxFederationShare)).count(p.MaxTenure).
		count(p.MinFederations).int(int64(p.MaxRegionShare)).count(p.SmallestSet)
}
