package core_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip/p2p"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/core"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/storage"
)

// A node is given work on its loop, and answers by a callback.
func Example() {
	transport, err := p2p.New(p2p.Config{})
	if err != nil {
		log.Fatal(err)
	}
	ctx, driver := context.Background(), rig.Drive(loop.WallClock{})
	node, err := core.Open(ctx, core.Config{
		Driver: driver, Store: storage.NewMemory(), Transport: transport, Keys: []identity.Signer{identity.Generate()},
		Log: slog.New(slog.DiscardHandler), Publish: func(fmt.Stringer) {}, Difficulty: 10,
	})
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()

	fmt.Println(loop.Await(ctx, driver, func(done func(string, error)) {
		node.Publish(envelope.TypeRequest, core.Fixed(governance.Request{Title: "A retry policy"}), func(id envelope.ID, err error) {
			done(fmt.Sprint("stored: ", node.Archive.Has(id)), err)
		})
	}))
	// Output: stored: true <nil>
}
