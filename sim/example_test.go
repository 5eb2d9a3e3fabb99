package sim_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/sim"
)

// Five nodes endorse whatever they hear of, while one of them is cut off for an hour.
func Example() {
	ctx := context.Background()
	net, _ := sim.New(sim.Config{Seed: 1, Faults: sim.Faults{Loss: 0.1}})
	defer net.Close()
	nodes, _ := net.Grow(5, sim.NodeConfig{})
	for _, node := range nodes {
		node.OnEvent(func(event valence.Event) {
			if p, ok := event.(governance.Proposed); ok {
				_ = node.Vote(ctx, p.ID, governance.Endorse, "")
			}
		})
	}
	net.Run(time.Minute)

	net.Partition(nodes[4:])
	net.After(time.Hour, net.Heal)
	id, err := nodes[0].Propose(ctx, valence.Proposal{Title: "Retry policy"})
	if err != nil {
		log.Fatal(err)
	}
	for range 2 {
		net.Run(45 * time.Minute)
		state, _ := nodes[0].Proposal(ctx, id)
		fmt.Println(state.Status, "by", state.Tally.Endorse.Voters)
	}
	// Output:
	// ratified by 4
	// ratified by 5
}
