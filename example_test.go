package valence_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/governance"
)

// Three nodes ratify a proposal, and one of them fetches its content.
func Example() {
	ctx := context.Background()
	var nodes []*valence.Node
	var bootstrap []string
	for range 3 {
		node, err := valence.Open(ctx, valence.Config{Bootstrap: bootstrap}) // set Dir to keep the data
		if err != nil {
			log.Fatal(err)
		}
		defer node.Close()
		nodes, bootstrap = append(nodes, node), node.Addrs()
	}

	id, err := nodes[0].Propose(ctx, valence.Proposal{Title: "Retry policy", Content: strings.NewReader("Retry three times.\n")})
	if err != nil {
		log.Fatal(err)
	}
	for _, node := range nodes {
		if _, err := node.Await(ctx, id); err != nil {
			log.Fatal(err)
		}
		if err := node.Vote(ctx, id, governance.Endorse, ""); err != nil {
			log.Fatal(err)
		}
	}

	state, err := nodes[2].Await(ctx, id, governance.Ratified)
	fmt.Println(state.Title, "is", state.Status, err)
	if err := nodes[2].Fetch(ctx, id, os.Stdout, nil); err != nil {
		log.Fatal(err)
	}
	// Output:
	// Retry policy is ratified <nil>
	// Retry three times.
}

func ExampleNode_Events() {
	ctx := context.Background()
	node, err := valence.Open(ctx, valence.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()

	events := node.Events(ctx) // from this moment on
	if _, err := node.Request(ctx, valence.Request{Title: "A retry policy"}); err != nil {
		log.Fatal(err)
	}
	for event := range events {
		if need, ok := event.(governance.Requested); ok {
			fmt.Println("wanted:", need.Title)
			break
		}
	}
	// Output: wanted: A retry policy
}

// A refusal is a typed error with the figures.
func ExampleNode_Propose_refused() {
	ctx := context.Background()
	node, err := valence.Open(ctx, valence.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()

	for err == nil {
		_, err = node.Propose(ctx, valence.Proposal{Title: "One more"})
	}
	if limit, ok := errors.AsType[*governance.RateLimitError](err); ok {
		fmt.Println(limit.Limit, "in", limit.Window)
	}
	// Output: 3 in 168h0m0s
}
