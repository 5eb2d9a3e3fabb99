package atomicfile_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/valence-go/valence/internal/atomicfile"
)

func Example() {
	dir, _ := os.MkdirTemp("", "atomicfile-")
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "secret")
	fmt.Println(atomicfile.Create(path, []byte("first")), errors.Is(atomicfile.Create(path, []byte("second")), os.ErrExist))
	// Output: <nil> true
}
