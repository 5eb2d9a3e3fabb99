package textfile_test

import (
	"io"
	"os"
	"strings"

	"github.com/valence-go/valence/internal/textfile"
)

func Example() {
	_, _ = io.Copy(os.Stdout, textfile.Reader(strings.NewReader("\xff\xfeh\x00i\x00")))
	// Output: hi
}
