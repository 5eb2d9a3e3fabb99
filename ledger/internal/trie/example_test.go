package trie_test

import (
	"fmt"

	"github.com/valence-go/valence/ledger/internal/trie"
)

// The hash depends on what a trie holds, not on how it came to.
func Example() {
	var direct, roundabout trie.Trie
	direct.Set("head", []byte("2"))
	roundabout.Set("poll", []byte("open"))
	roundabout.Set("head", []byte("2"))
	roundabout.Set("poll", nil)
	fmt.Println(direct.Hash() == roundabout.Hash())
	// Output: true
}
