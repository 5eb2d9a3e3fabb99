package content_test

import (
	"fmt"

	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/content"
)

// Every node ranks the keepers of some content alike, whatever order it met them in.
func ExampleRank() {
	hash := erasure.Sum([]byte("an artifact"))
	a, b, c := identity.ID{1}, identity.ID{2}, identity.ID{3}
	fmt.Println(content.Rank(hash, []identity.ID{a, b, c})[0] == content.Rank(hash, []identity.ID{c, b, a})[0])
	// Output: true
}
