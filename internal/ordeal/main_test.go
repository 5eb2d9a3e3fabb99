package ordeal

import (
	"context"
	"flag"
	"math/rand/v2"
	"os"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
)

// difficulty keeps tests that open many nodes quick.
const difficulty = 1000

var (
	long     = flag.Bool("long", false, "run the heavy forms, under a memory cap")
	patience = flag.Duration("patience", 8*time.Minute, "fail a test that waits this long")
)

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) != "" {
		serveParent()
		return
	}
	goleak.VerifyTestMain(m)
}

// scale picks the size of a test.
func scale[T any](quick, heavy T) T {
	if *long {
		return heavy
	}
	return quick
}

// must unwraps a result whose error would be a fault in the test itself.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// bounded returns a context that ends only a test that has failed.
func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), *patience)
	t.Cleanup(cancel)
	return ctx
}

func open(t *testing.T, config valence.Config) *valence.Node {
	t.Helper()
	config.Difficulty = difficulty
	node, err := valence.Open(t.Context(), config)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, node.Close()) })
	return node
}

// until waits for a state that has no event, such as a count of drops.
func until(ctx context.Context, t *testing.T, what string, reached func() bool) {
	t.Helper()
	retry := time.NewTicker(20 * time.Millisecond)
	defer retry.Stop()
	for !reached() {
		select {
		case <-retry.C:
		case <-ctx.Done():
			t.Fatalf("it never came about that %s", what)
		}
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	return data
}

// usage is what a process holds.
type usage struct {
	Heap       int64 // live bytes
	Goroutines int
	Files      int // zero where the system does not list them
}

func measure() usage {
	runtime.GC()
	runtime.GC() // the first only moves pooled buffers aside
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return usage{int64(stats.HeapAlloc), runtime.NumGoroutine(), openFiles()}
}

func openFiles() int {
	files, _ := os.ReadDir("/proc/self/fd")
	return len(files)
}

func mebibytes(bytes int64) float64 { return float64(bytes) / (1 << 20) }

func holds(ctx context.Context, node *valence.Node, id envelope.ID) bool {
	_, err := node.Message(ctx, id)
	return err == nil
}
