package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/validators"
)

var seatsStudy = study{
	name: "seats", title: "An attacker's seats of 31, from a pool of 200",
	xLabel: "attacker's share of the pool (%)", yLabel: "seats, mean of 400 epochs", run: seatsAgainstShare,
}

const (
	poolSize   = 200
	seatCount  = 31
	seatEpochs = 400
)

// disguise turns an ordinary candidate into the attacker's nth.
type disguise func(c *validators.Candidate, n int)

func blendIn(*validators.Candidate, int) {}

func oneFederation(c *validators.Candidate, _ int) { c.Federations = []string{"the attacker's"} }

// heaviest buys all the weight that it can, and joins no federation, so that no
// cap applies. Every third key stakes little, to reach the seats reserved for that tier.
func heaviest(c *validators.Candidate, n int) {
	c.Stake, c.Reputation, c.Attestations, c.Federations = 5000, fixed.One, 3, nil
	if n%3 == 2 {
		c.Stake = 1000
	}
}

func seatsAgainstShare(ctx context.Context, seed uint64) (curves []curve, err error) {
	for _, attacker := range []struct {
		name string
		disguise
	}{{"heaviest weights", heaviest}, {"like the rest", blendIn}, {"one federation", oneFederation}} {
		c := curve{name: attacker.name}
		for percent := 0; percent <= 70; percent += 5 {
			seats, err := meanSeats(ctx, seed, poolSize*percent/100, attacker.disguise)
			if err != nil {
				return nil, err
			}
			c.points = append(c.points, point{float64(percent), seats})
		}
		curves = append(curves, c)
	}
	level := func(name string, seats int) curve {
		return curve{name, []point{{0, float64(seats)}, {70, float64(seats)}}}
	}
	return append(curves, level("can halt", validators.Tolerance(seatCount)+1), level("a quorum", validators.Quorum(seatCount))), nil
}

// meanSeats draws epoch after epoch from one pool, so that tenure tells.
func meanSeats(ctx context.Context, seed uint64, attackers int, dress disguise) (float64, error) {
	random := rand.New(rand.NewPCG(seed, 0))
	draw := validators.Draw{Seats: seatCount, Params: validators.DefaultParams()}
	binary.BigEndian.PutUint64(draw.Seed[:], seed)
	for n := range poolSize {
		c := validators.Candidate{
			ID:           identity.ID{byte(n)},
			Stake:        []fixed.Value{1000, 1000, 1000, 3000, 5000}[n%5],
			Reputation:   5000 + fixed.Value(random.IntN(4001)),
			Attestations: 1 + random.IntN(3),
			Federations:  []string{fmt.Sprint("federation ", random.IntN(20))},
		}
		if n < attackers {
			dress(&c, n)
		}
		draw.Candidates = append(draw.Candidates, c)
	}
	won := 0
	for range seatEpochs {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		draw.Epoch, draw.Seed = draw.Epoch+1, validators.NextSeed(draw.Seed, validators.Hash{})
		selection, err := draw.Simulate()
		if err != nil {
			return 0, err
		}
		for n := range draw.Candidates {
			draw.Candidates[n].Tenure = 0
		}
		for _, v := range selection.Seated {
			n := int(v.ID[0])
			if draw.Candidates[n].Tenure = v.Tenure + 1; n < attackers {
				won++
			}
		}
	}
	return float64(won) / seatEpochs, nil
}
