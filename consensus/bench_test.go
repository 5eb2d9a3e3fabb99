package consensus_test

import (
	"crypto/ed25519"
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/valence-go/valence/consensus"
)

// BenchmarkRound reports the time that one arbiter spends on one round, with real signatures,
// no cache and every arbiter connected to every other, as a multiple of one crypto/ed25519 check.
// It runs on one core and includes the simulated network.
func BenchmarkRound(b *testing.B) {
	for _, n := range []int{4, 31, 100} {
		b.Run(fmt.Sprintf("n=%d", n), func(b *testing.B) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
			c := newCluster(n, consensus.Params{}, 1)
			c.real, c.observe = true, func(*member, consensus.Event) {}
			c.route = func(_, _ *member, _ []byte) time.Duration {
				return time.Duration(5000+c.random.IntN(10000)) * time.Microsecond
			}
			c.startAll().reach(b, 2, time.Hour)
			round, checks := c.members[0].hard.Round, time.Duration(0)
			const samples = 50
			for b.Loop() {
				round++
				c.reach(b, round, time.Hour)
				b.StopTimer()
				checks += timeChecks(samples)
				b.StartTimer()
			}
			each := float64(b.Elapsed()) / float64(b.N*n)
			b.ReportMetric(each/1000, "µs/arbiter-round")
			b.ReportMetric(each/(float64(checks)/float64(b.N*samples)), "checks/arbiter-round")
			if target, ok := map[int]float64{31: 50, 100: 150}[n]; ok {
				b.ReportMetric(target, "wanted-at-most")
			}
		})
	}
}

func timeChecks(count int) time.Duration {
	key, message := allKeys()[0], make([]byte, 128)
	signature, public := must(key.Sign(message)), key.ID().PublicKey()
	began := time.Now()
	for range count {
		if !ed25519.Verify(public, message, signature[:]) {
			panic("the baseline signature does not verify")
		}
	}
	return time.Since(began)
}
