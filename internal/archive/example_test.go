package archive_test

import (
	"context"
	"fmt"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/internal/journal"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/storage"
)

// What was written comes back at the next start.
func Example() {
	store, driver := storage.NewMemory(), loop.NewThreaded(loop.WallClock{})
	defer driver.Stop()
	a := archive.New(journal.New(driver, store, func(error) {}), 1<<20)
	vote, _ := envelope.Seal(identity.Generate(), envelope.TypeVote, time.Now(), governance.Vote{Stance: governance.Endorse})
	_ = loop.Do(context.Background(), driver, func(done func(error)) {
		a.Write(vote, new(archive.Account), &governance.Receipt{Weight: 2000}, done)
	})
	_ = archive.Replay(store, func(s archive.Stored) error {
		fmt.Println(s.Type(), "of weight", s.Receipt.Weight)
		return nil
	})
	// Output: VOTE of weight 0.2
}
