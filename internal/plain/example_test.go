package plain_test

import (
	"fmt"

	"github.com/valence-go/valence/internal/plain"
)

func Example() {
	fmt.Println(plain.Line("two\nlines \x1b[2J"), plain.Clip("naïve", 3))
	// Output: two\nlines \x1b[2J na
}
