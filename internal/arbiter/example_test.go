package arbiter_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/gossip/p2p"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/core"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/storage"
)

// A node's engine is read on the loop, once all that it has signed is written.
func Example() {
	transport, err := p2p.New(p2p.Config{})
	if err != nil {
		log.Fatal(err)
	}
	ctx, driver := context.Background(), rig.Drive(loop.WallClock{})
	key := identity.Generate()
	committee, err := consensus.NewCommittee(consensus.Root{1}, []identity.ID{key.ID()}, consensus.Params{})
	if err != nil {
		log.Fatal(err)
	}
	node, err := core.Open(ctx, core.Config{
		Driver: driver, Store: storage.NewMemory(), Transport: transport, Keys: []identity.Signer{identity.Generate()},
		Log: slog.New(slog.DiscardHandler), Publish: func(fmt.Stringer) {}, Difficulty: 10,
		Consensus: &consensus.Config{Committee: committee, Key: key},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()

	fmt.Println(loop.Await(ctx, driver, func(done func(bool, error)) {
		node.Arbiter.Read(func(e *consensus.Engine) { done(e.Status().Leader == key.ID(), nil) })
	}))
	// Output: true <nil>
}
