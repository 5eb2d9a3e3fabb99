package validators

import (
	"slices"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	minParticipation fixed.Value = 7000
	// minLateVotes keeps a few slow votes from being an offence.
	minLateVotes = 10
)

// Performance is one validator's conduct in one epoch.
type Performance struct {
	Validator identity.ID `json:"validator"`
	// Of the Rounds, Attended counts those voted in on time, and Late those voted in too late.
	Rounds   int64 `json:"rounds"`
	Attended int64 `json:"attended"`
	Late     int64 `json:"late"`
	// Strikes counts misbehaviour that the host has detected.
	Strikes int64 `json:"strikes"`
}

// Participation returns the share of rounds attended, or 0 if there were none.
func (p Performance) Participation() fixed.Value { return fixed.Ratio(p.Attended, p.Rounds) }

// Availability is not met by a validator that missed more than 30% of the
// rounds. Over a whole epoch, that is the evidence of [OffenceUnavailability].
func (p Performance) Availability() Verdict {
	return Verdict{{Name: "participation", Figure: p.Participation(), Threshold: minParticipation, Waived: p.Rounds == 0}}
}

// Punctuality is not met by a validator with ten or more late votes that are
// over half of its votes. That is the evidence of [OffenceLateVoting].
func (p Performance) Punctuality() Verdict {
	return Verdict{{
		Name: "share of votes on time", Figure: fixed.Ratio(p.Attended, p.Attended+p.Late), Threshold: fixed.One / 2,
		Waived: p.Late < minLateVotes,
	}}
}

func (p Performance) check() error {
	return need(min(p.Attended, p.Late, p.Strikes) >= 0 && p.Attended <= p.Rounds && p.Late <= p.Rounds-p.Attended,
		"the performance of %v does not add up", p.Validator)
}

// Performance returns each validator's record so far, ordered by id.
// [Epoch.Advance] starts it afresh.
func (e *Epoch) Performance() []Performance { return slices.Clone(e.state.Records) }

// RecordRound notes one round, with who voted on time and who voted late.
// All other validators missed it.
func (e *Epoch) RecordRound(attended, late []identity.ID) error {
	records, listed := e.Performance(), make([]bool, len(e.state.Records))
	for i, id := range slices.Concat(attended, late) {
		place, seated := e.state.Set.place(id)
		if !seated {
			return e.state.Set.member(id)
		}
		if listed[place] {
			return faults.Wrap(ErrDuplicate, "%v is listed twice", id)
		}
		if listed[place] = true; i < len(attended) {
			records[place].Attended++
		} else {
			records[place].Late++
		}
	}
	for i, v := range e.state.Set.Validators {
		if !v.Removed {
			records[i].Rounds++
			e.state.Records[i] = records[i]
		}
	}
	return nil
}

// Strike notes one act of misbehaviour by a validator.
func (e *Epoch) Strike(validator identity.ID) error {
	place, seated := e.state.Set.place(validator)
	if !seated {
		return e.state.Set.member(validator)
	}
	e.state.Records[place].Strikes++
	return nil
}
