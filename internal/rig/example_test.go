package rig_test

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/storage"
)

// Any part of a node counts what it throws away, on the loop.
func Example() {
	ctx, driver := context.Background(), rig.Drive(loop.WallClock{})
	defer driver.Stop()
	r := rig.New(ctx, driver, storage.NewMemory(), identity.Generate(), slog.New(slog.DiscardHandler), func(fmt.Stringer) {})
	fmt.Println(loop.Ask(ctx, driver, func() (map[gossip.Reason]uint64, error) {
		r.Drop(gossip.DropForged, identity.ID{1}, nil)
		return r.Drops(), nil
	}))
	// Output: map[forged:1] <nil>
}
