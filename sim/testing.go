package sim

import (
	"os"
	"strconv"
	"testing"
)

// SeedVariable names the environment variable that overrides the seed in [Test].
const SeedVariable = "VALENCE_SEED"

// Test returns a Network for a test, and closes it when the test ends. If the
// test fails, it prints the seed that replays it.
func Test(t testing.TB, cfg Config) *Network {
	t.Helper()
	if text := os.Getenv(SeedVariable); text != "" {
		var err error
		if cfg.Seed, err = strconv.ParseUint(text, 10, 64); err != nil {
			t.Fatalf("%s: %v", SeedVariable, err)
		}
	}
	net, err := New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("failed after %v of virtual time; replay with %s=%d", net.Elapsed(), SeedVariable, cfg.Seed)
		}
		for _, n := range net.nodes {
			n.Crash()
		}
		net = nil // a finished test keeps this function, and with it every node
	})
	return net
}
