package pool_test

import (
	"fmt"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/pool"
)

func Example() {
	votes := pool.New[string](pool.Limits{Bytes: 3500, BytesPerOwner: 2000, Age: time.Hour}, func(n int) { fmt.Println("evicted", n) })
	for n, owner := range []byte{1, 1, 2, 3} {
		if !votes.Add(pool.Entry[string, int]{ID: envelope.ID{byte(n)}, WaitsOn: "proposal", Owner: identity.ID{owner}, Size: 1000, Value: n}) {
			fmt.Println("refused", n)
		}
	}
	fmt.Println(votes.Take("proposal"), votes.Len())
	// Output:
	// refused 1
	// evicted 0
	// [2 3] 0
}
