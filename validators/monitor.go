package validators

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/parallel"
)

const (
	// replays is how often each draw is simulated, to learn each candidate's chance.
	replays = 64
	// minVariance is what a cell needs for the chi-squared approximation to hold.
	minVariance = 5 * fixed.One

	minSharedVotes               = 20
	contestedShare   fixed.Value = 2000
	suspectAgreement fixed.Value = 9500
)

// Fairness tests whether the seats in a run of selections fell as chance would
// have them: by chi-squared, with about one false alarm in a thousand.
// Candidates with little history are pooled, and with none to speak of the
// criterion is waived. One that publishes no tickets shows as a deviation.
func Fairness(history []Selection) (Verdict, error) {
	type cell struct{ surplus, variance fixed.Value }
	cells := map[identity.ID]cell{}
	for i, s := range history {
		wins, err := s.chances()
		if err != nil {
			return nil, fmt.Errorf("selection %d: %w", i, err)
		}
		for id, won := range wins {
			// The chance is an estimate, whose own error adds to the variance.
			variance := fixed.Ratio(won*(replays-won)*(replays+1), replays*replays*(replays-1))
			cells[id] = cell{cells[id].surplus - fixed.Ratio(won, replays), cells[id].variance + variance}
		}
		for _, v := range s.Seated {
			cells[v.ID] = cell{cells[v.ID].surplus + fixed.One, cells[v.ID].variance}
		}
	}
	var pooled []cell
	var open cell
	for _, id := range sortedIDs(cells) {
		if open = (cell{open.surplus + cells[id].surplus, open.variance + cells[id].variance}); open.variance >= minVariance {
			pooled, open = append(pooled, open), cell{}
		}
	}
	if len(pooled) > 0 {
		last := &pooled[len(pooled)-1]
		last.surplus, last.variance = last.surplus+open.surplus, last.variance+open.variance
	}
	var statistic fixed.Value
	for _, c := range pooled {
		statistic += c.surplus.Mul(c.surplus).Div(c.variance)
	}
	return Verdict{{
		Name: "chi-squared", Unit: fmt.Sprintf("over %d cells", len(pooled)),
		Figure: statistic, Threshold: chiSquaredLimit(max(1, len(pooled))), AtMost: true, Waived: len(pooled) < 2,
	}}, nil
}

// chances counts each candidate's seats over the replays of a draw.
func (s Selection) chances() (map[identity.ID]int64, error) {
	draw, err := s.Draw.normal()
	if err != nil || len(s.Seated) == 0 {
		return nil, err
	}
	draw.Seats = len(s.Seated)
	if err := checkSeats(draw.Seats); err != nil {
		return nil, err
	}
	var seated [replays][]Validator
	var errs [replays]error
	parallel.Each(replays, func(i int) {
		replay := draw
		replay.Seed = newMessage("replay", draw.Seed).count(i).hash()
		result, err := replay.simulate()
		seated[i], errs[i] = result.Seated, err
	})
	wins := map[identity.ID]int64{}
	for _, v := range slices.Concat(seated[:]...) {
		wins[v.ID]++
	}
	return wins, errs[0] // the replays differ only in their seeds, so all fail or none
}

// chiSquaredLimit is the 99.9th percentile for k degrees of freedom, by Wilson and Hilferty.
func chiSquaredLimit(k int) fixed.Value {
	const scale, z = 1_000_000, 3_090_232
	h := int64(2*scale*scale) / (9 * int64(k))
	root := scale - h/scale + z*new(big.Int).Sqrt(big.NewInt(h)).Int64()/scale
	return fixed.Ratio(root*root/scale*root/scale*int64(k), scale)
}

// Correlation is how alike two validators voted where the set was divided.
type Correlation struct {
	A, B identity.ID
	// Shared counts the contested rounds in which both took a side, and Agreed those in which it was the same.
	Shared, Agreed int
}

// Correlations takes the votes of many rounds, and returns the pairs that agreed
// in 95% or more of at least 20 contested ones, ordered by id. A round is
// contested if its smaller side had a fifth of the votes that took a side.
// A pair is a lead for an inquiry into [OffenceCollusion], not proof of it.
func Correlations(rounds [][]Vote) ([]Correlation, error) {
	pairs := map[[2]identity.ID]Correlation{}
	for i, votes := range rounds {
		votes = slices.SortedFunc(slices.Values(votes), byVoter)
		if len(votes) > maxSeats || !ascending(votes, byVoter) {
			return nil, faults.Wrap(ErrInvalid, "round %d has over %d votes, or two from one voter", i, maxSeats)
		}
		votes = slices.DeleteFunc(votes, func(v Vote) bool { return v.Choice != Approve && v.Choice != Reject })
		approvals := countOf(votes, func(v Vote) bool { return v.Choice == Approve })
		if !fixed.AtLeast(int64(min(approvals, len(votes)-approvals)), int64(len(votes)), contestedShare) {
			continue
		}
		for j, a := range votes {
			for _, b := range votes[j+1:] {
				ids := [2]identity.ID{a.Signer, b.Signer}
				pair := pairs[ids]
				if pair.Shared++; a.Choice == b.Choice {
					pair.Agreed++
				}
				pairs[ids] = pair
			}
		}
	}
	var suspects []Correlation
	for ids, pair := range pairs {
		if pair.Shared >= minSharedVotes && fixed.AtLeast(int64(pair.Agreed), int64(pair.Shared), suspectAgreement) {
			pair.A, pair.B = ids[0], ids[1]
			suspects = append(suspects, pair)
		}
	}
	slices.SortFunc(suspects, func(x, y Correlation) int { return cmp.Or(x.A.Compare(y.A), x.B.Compare(y.B)) })
	return suspects, nil
}

// VerificationTimes judges how long evidence chains took to check, against the
// voting period: the median within a quarter of it, the 95th percentile within
// half, and the longest within the whole.
func VerificationTimes(times []time.Duration) (Verdict, error) {
	sorted := slices.Sorted(slices.Values(times))
	if len(sorted) == 0 || sorted[0] < 0 {
		return nil, faults.Wrap(ErrInvalid, "needs one or more times, none of them negative")
	}
	percentile := func(name string, share fixed.Value, limit time.Duration) Criterion {
		took := sorted[shareOf(len(sorted), share)-1]
		return Criterion{
			Name: name, Unit: "seconds", AtMost: true,
			Figure: fixed.Ratio(int64(took), int64(time.Second)), Threshold: whole(limit / time.Second),
		}
	}
	return Verdict{
		percentile("median", fixed.One/2, VotingPeriod/4),
		percentile("95th percentile", 9500, VotingPeriod/2),
		percentile("longest", fixed.One, VotingPeriod),
	}, nil
}
