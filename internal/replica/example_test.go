package replica_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"time"

	"github.com/valence-go/valence/gossip/p2p"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/core"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/replica"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/storage"
)

// A lone validator takes a transaction through to a HARD round.
func Example() {
	transport, err := p2p.New(p2p.Config{})
	if err != nil {
		log.Fatal(err)
	}
	ctx, driver := context.Background(), rig.Drive(loop.WallClock{})
	world := ledgertest.New(time.Now(), 1, 1, 0, ledger.Pace{})
	node, err := core.Open(ctx, core.Config{
		Driver: driver, Store: storage.NewMemory(), Transport: transport, Keys: []identity.Signer{identity.Generate()},
		Log: slog.New(slog.DiscardHandler), Publish: func(fmt.Stringer) {}, Difficulty: 10,
		Ledger: &replica.Config{Genesis: world.Genesis, Key: world.Candidates[0]},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()

	tx := world.Sign(world.Candidates[0], time.Now(), ledger.Found{Federation: "optics"})
	fmt.Println(loop.Await(ctx, driver, func(done func(bool, error)) {
		node.Ledger.Submit(tx, func(r ledger.Receipt) { done(r.Round > 0, r.Err) })
	}))
	// Output: true <nil>
}
