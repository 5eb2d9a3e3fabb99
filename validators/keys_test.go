package validators

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"testing"

	"github.com/valence-go/valence/identity"
)

var long = flag.Bool("long", false, "run the long searches too")

// TestMain seeds the property tests. The flag -rapid.seed overrides it.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func key(i int) *identity.Key {
	seed := sha256.Sum256(fmt.Append(nil, "key ", i))
	return must(identity.FromSeed(seed[:]))
}

func hashOf(values ...any) Hash { return sha256.Sum256(fmt.Appendln(nil, values...)) }

func errOf[T any](_ T, err error) error { return err }
