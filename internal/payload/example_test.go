package payload_test

import (
	"bytes"
	"fmt"

	"github.com/valence-go/valence/internal/payload"
)

func Example() {
	packed := payload.Pack(bytes.NewBufferString("a"), bytes.NewBufferString("bc"))
	wires, err := payload.Unpack(packed)
	fmt.Printf("%x %s %v\n", packed, wires, err)
	// Output: 010000000161000000026263 [a bc] <nil>
}
