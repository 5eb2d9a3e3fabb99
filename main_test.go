package valence_test

import (
	"context"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/valence-go/valence"
)

// difficulty keeps tests that open many nodes quick.
const difficulty = 1000

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// bounded returns a context that ends only a test that has failed.
func bounded(t *testing.T) context.Context {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func open(t testing.TB, config valence.Config) *valence.Node {
	t.Helper()
	config.Difficulty = difficulty
	node, err := valence.Open(t.Context(), config)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, node.Close()) })
	return node
}

func noise(size int) []byte {
	data := make([]byte, size)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	return data
}

// next returns the first event of a type.
func next[E valence.Event](t testing.TB, events func(func(valence.Event) bool)) (e E) {
	t.Helper()
	for event := range events {
		if e, ok := event.(E); ok {
			return e
		}
	}
	t.Fatalf("no %T came", e)
	return e
}
