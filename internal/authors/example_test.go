package authors_test

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/authors"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/vdf"
)

// A proof is checked off the loop, and counts for one key only.
func ExampleProver() {
	ctx, key, driver := context.Background(), identity.Generate(), rig.Drive(loop.WallClock{})
	defer driver.Stop()
	prover := authors.NewProver(rig.New(ctx, driver, storage.NewMemory(), key, slog.New(slog.DiscardHandler), func(fmt.Stringer) {}), 100, 0)
	chain, _ := vdf.Compute(ctx, key.ID().PublicKey(), 100)
	proof, _ := message.ReadProof(key.ID(), chain)
	for _, claimant := range []identity.ID{key.ID(), {1}} {
		err := loop.Do(ctx, driver, func(done func(error)) { prover.Verify(claimant, &proof, true, done) })
		fmt.Println(err == nil)
	}
	// Output:
	// true
	// false
}
