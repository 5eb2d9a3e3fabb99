package program_test

import (
	"fmt"

	"github.com/valence-go/valence/examples/internal/program"
)

// A test gets a Result from Run, and checks the line that the program promises.
func ExampleResult_LastLine() {
	result := program.Result{Stdout: "round 1\nround 2\nhard 2 ab12\n"}
	fmt.Println(result.LastLine())
	// Output: hard 2 ab12
}
