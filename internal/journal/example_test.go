package journal_test

import (
	"context"
	"fmt"

	"github.com/valence-go/valence/internal/journal"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/storage"
)

type noisy struct{ storage.Store }

func (n noisy) Write(changes []storage.Change) error {
	fmt.Println("one write of", len(changes))
	return n.Store.Write(changes)
}

// What is asked for in one turn of the loop shares one write.
func Example() {
	driver := loop.NewThreaded(loop.WallClock{})
	defer driver.Stop()
	j := journal.New(driver, noisy{storage.NewMemory()}, func(error) {})
	fmt.Println(loop.Do(context.Background(), driver, func(done func(error)) {
		j.Save("a", nil)
		j.Append("b", nil, func(error) {})
		j.Append("c", nil, done)
	}))
	// Output:
	// one write of 3
	// <nil>
}
