package graph_test

import (
	"fmt"

	"github.com/valence-go/valence/federation/internal/graph"
)

// Two tight pairs with a weak tie between them are two communities.
func ExampleCommunities() {
	fmt.Println(graph.Communities([]graph.Edge{{From: 0, To: 1, Weight: 9}, {From: 1, To: 2, Weight: 1}, {From: 2, To: 3, Weight: 9}}))
	// Output: [[0 1] [2 3]]
}
