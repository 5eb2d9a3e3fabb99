package targets

import (
	"math"
	"runtime"
	"testing"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(err error) { must(0, err) }

func cores(b *testing.B, n int) {
	before := runtime.GOMAXPROCS(n)
	b.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

// timed returns a measurement of some runs of f.
func timed(runs int, f func()) func() time.Duration {
	return func() time.Duration {
		start := time.Now()
		for range runs {
			f()
		}
		return time.Since(start)
	}
}

// cost takes the two measurements in turn, so that both meet the same machine, and
// returns our least as a share of the baseline's least.
func cost(b *testing.B, baseline, ours func() time.Duration) float64 {
	least := [2]time.Duration{math.MaxInt64, math.MaxInt64}
	for b.Loop() {
		least = [2]time.Duration{min(least[0], baseline()), min(least[1], ours())}
	}
	b.ReportMetric(0, "ns/op")
	return float64(least[1]) / float64(least[0])
}

func faster(b *testing.B, target float64, baseline, ours func() time.Duration) {
	b.ReportMetric(1/cost(b, baseline, ours), "times-faster")
	b.ReportMetric(target, "wanted-at-least")
}

func dearer(b *testing.B, target float64, baseline, ours func() time.Duration) {
	b.ReportMetric(cost(b, baseline, ours), "times-the-cost")
	b.ReportMetric(target, "wanted-at-most")
}
