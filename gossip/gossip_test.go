package gossip_test

import (
	"fmt"
	"net/netip"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
)

func ExampleGroupOf() {
	for _, addr := range []string{"198.51.100.7", "::ffff:198.51.7.1", "2001:db8:1::1", "192.168.1.2", "::1"} {
		fmt.Printf("%q\n", gossip.GroupOf(netip.MustParseAddr(addr), nil))
	}
	// Output:
	// "198.51.0.0/16"
	// "198.51.0.0/16"
	// "2001:db8::/32"
	// ""
	// ""
}

func ExampleTopicOf() {
	for _, typ := range []envelope.Type{envelope.TypeAdopt, envelope.TypeVote, envelope.TypeKeyRotate} {
		fmt.Println(gossip.TopicOf(typ))
	}
	// Output:
	// /valence/proposals true
	// /valence/votes true
	// /valence/peers true
}
