package stored_test

import (
	"bytes"
	"fmt"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/stored"
)

// The codec passes over a signature that was checked before it was stored, but not an id.
func Example() {
	codec := stored.For[*envelope.Envelope]()
	sealed, _ := envelope.Seal(identity.Generate(), "NOTE", time.Now(), map[string]string{"text": "hello"})
	_, whole := codec.Open(codec.Wire(sealed))
	_, changed := codec.Open(bytes.Replace(sealed.Bytes(), []byte("hello"), []byte("jello"), 1))
	fmt.Println(whole == nil, changed == nil)
	// Output: true false
}
