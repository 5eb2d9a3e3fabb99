package hextext_test

import (
	"fmt"

	"github.com/valence-go/valence/internal/hextext"
)

func Example() {
	var value [2]byte
	fmt.Println(hextext.Decode(value[:], []byte("0aFF")))
	err := hextext.Decode(value[:], []byte(hextext.Tidy(" 0aFF\r\n")))
	fmt.Println(value, err)
	// Output:
	// has "FF" at character 3, needs lower-case hex
	// [10 255] <nil>
}
