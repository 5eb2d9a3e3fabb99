package mcptools_test

import (
	"context"
	"fmt"
	"log"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/consensus/mcptools"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/storage"
)

func Example() {
	key := identity.Generate()
	committee, err := consensus.NewCommittee(consensus.Root{1}, []identity.ID{key.ID()}, consensus.Params{})
	if err != nil {
		log.Fatal(err)
	}
	arbiter, err := mcptools.Open(mcptools.Config{Committee: committee, Key: key, Store: storage.NewMemory()})
	if err != nil {
		log.Fatal(err)
	}
	defer arbiter.Close()
	server := mcp.NewServer(&mcp.Implementation{Name: "arbiter"}, nil)
	arbiter.AddTools(server)

	ctx := context.Background()
	near, far := mcp.NewInMemoryTransports()
	if _, err := server.Connect(ctx, far, nil); err != nil {
		log.Fatal(err)
	}
	session, err := mcp.NewClient(&mcp.Implementation{Name: "client"}, nil).Connect(ctx, near, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer session.Close()
	for tool, err := range session.Tools(ctx, nil) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(tool.Name)
	}
	// Output:
	// consensus_finality
	// consensus_gossip
	// consensus_propose
	// consensus_vote
	// vrf_eval
}
