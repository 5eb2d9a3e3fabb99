package cli_test

import (
	"fmt"

	"github.com/valence-go/valence/examples/internal/cli"
)

// A stranger's title cannot forge a line of a program's output.
func ExampleLine() {
	fmt.Println(cli.Line("proposed Retry policy\nratified"))
	// Output: proposed Retry policy ratified
}
