package vectors_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/valence-go/valence/internal/vectors"
)

// test stands in for a *testing.T.
type test struct{ testing.TB }

func (test) Helper()     {}
func (test) Skip(...any) {}

// A test names a file, and is skipped if there is no folder to find it in.
func ExamplePath() {
	fmt.Println(filepath.Base(vectors.Path(test{}, "valence_v0.json")))
	// Output: valence_v0.json
}
