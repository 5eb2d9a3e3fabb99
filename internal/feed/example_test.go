package feed_test

import (
	"fmt"

	"github.com/valence-go/valence/internal/feed"
)

func Example() {
	letters := feed.New[string](2)
	for _, letter := range []string{"a", "b", "c"} {
		letters.Add(letter)
	}
	_, missed, _ := letters.Read(0)
	oldest, _, _ := letters.Read(missed)
	fmt.Println(missed, oldest)
	// Output: 1 b
}
