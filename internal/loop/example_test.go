package loop_test

import (
	"context"
	"fmt"

	"github.com/valence-go/valence/internal/loop"
)

func Example() {
	driver := loop.NewThreaded(loop.WallClock{})
	defer driver.Stop()
	fmt.Println(loop.Await(context.Background(), driver, func(done func(int, error)) {
		var answer int
		driver.Go(func() { answer = 6 * 7 }, func() { done(answer, nil) })
	}))
	// Output: 42 <nil>
}
