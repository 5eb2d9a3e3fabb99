package consensus_test

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
)

var (
	long      = flag.Bool("long", false, "run the searches that take many minutes")
	firstSeed = flag.Uint64("seed", 0, "the first seed of a schedule search")
)

func TestScheduleSearch(t *testing.T) {
	for _, run := range []struct {
		n, quick, full int
		real           bool
	}{
		{4, 10, 400, true},
		{7, 2, 100, true},
		{31, 2, 20, false},
		{100, 0, 2, false},
		{7, 30, 10_000, false},
		{4, 200, 90_000, false},
	} {
		count := run.quick
		if *long {
			count = run.full
		} else if testing.Short() {
			count /= 5
		}
		if count == 0 {
			continue
		}
		t.Run(fmt.Sprintf("n=%d,ed25519=%t", run.n, run.real), func(t *testing.T) {
			var waits []time.Duration
			for seed := *firstSeed; seed < *firstSeed+uint64(count); seed++ {
				wait, err := newSchedule(run.n, seed, noBreach, run.real).play()
				require.NoError(t, err, "seed %d", seed)
				if waits = append(waits, wait); len(waits)%5000 == 0 {
					t.Logf("%d so far, the longest wait %s", len(waits), slices.Max(waits))
				}
			}
			slices.Sort(waits)
			timeouts := func(i int) float64 { return float64(waits[i]) / float64(searchParams.Timeout) }
			t.Logf("%d schedules; timeouts until HARD resumed: median %.1f, 99%% %.1f, most %.1f", count, timeouts(count/2), timeouts(count*99/100), timeouts(count-1))
		})
	}
}

func TestSearchFindsEachBrokenRule(t *testing.T) {
	for _, rule := range []struct {
		name   string
		breach breach
		want   error
		// The search starts at from, or with -short at near. Even seeds are storms and odd ones ambushes.
		from, near uint64
	}{
		{"no vote after closing", voteAfterClosing, errConflict, 1, 15},
		{"highest certificate", anyParent, errConflict, 1, 73},
		{"consecutive rounds", anyChild, errConflict, 1, 179},
		{"persist before send", sendBeforeWrite, errDoubleSigning, 0, 166},
	} {
		t.Run(rule.name, func(t *testing.T) {
			if testing.Short() {
				rule.from = rule.near
			}
			for seed := rule.from; seed < 10_000; seed += 2 {
				if _, err := newSchedule(4, seed, rule.breach, false).play(); errors.Is(err, rule.want) {
					t.Logf("seed %d: %v", seed, err)
					_, err = newSchedule(4, seed, noBreach, false).play()
					require.NoError(t, err, "the same seed with every rule kept")
					return
				}
			}
			t.Fatal("the search found nothing")
		})
	}
}

func TestScheduleIsAFunctionOfItsSeed(t *testing.T) {
	trace := func(seed uint64) (lines []string) {
		s := newSchedule(4, seed, noBreach, false)
		s.observe = func(m *member, e consensus.Event) { lines = append(lines, fmt.Sprint(s.now, m.index, e)) }
		_, err := s.play()
		require.NoError(t, err)
		return lines
	}
	for seed := range uint64(6) {
		require.Equal(t, trace(seed), trace(seed))
	}
}

func TestCrashAtEveryWrite(t *testing.T) {
	for _, how := range []crash{crashBeforeWrite, crashAfterWrite, failWrite} {
		for target, crashed := 0, true; crashed; target++ {
			c := newCluster(4, searchParams, 1)
			c.corrupt(3, "two-faced")
			writes := 0
			c.downtime = func() time.Duration { return time.Millisecond }
			c.fate = func(m *member) crash {
				if writes++; writes-1 == target {
					return how
				}
				return noCrash
			}
			c.startAll().reach(t, 5, time.Hour)
			crashed, c.fate = writes > target, nil
			c.reach(t, 8, time.Hour)
			require.True(t, crashed || target > 50, "only %d writes", target)
		}
	}
}

func TestTooManyTwinsHaltTheEngineAndAreNamed(t *testing.T) {
	for _, n := range []int{4, 7} {
		for seed := range uint64(5) {
			c := newCluster(n, searchParams, seed)
			c.mayHalt, c.mayConflict = true, true
			twins := consensus.Tolerance(n) + 1
			for seat := range twins {
				c.twin(seat)
			}
			// Each side has one copy of every twin and half of the honest arbiters: a quorum.
			side := func(m *member) bool { return m.index >= n || m.honest() && m.seat%2 == 0 }
			c.route = func(from, to *member, _ []byte) time.Duration {
				if side(from) != side(to) {
					return -1
				}
				return time.Duration(1+c.random.IntN(20)) * time.Millisecond
			}
			c.startAll().reach(t, 3, time.Hour)
			require.NotEqual(t, must(c.members[n-1].Finality(2)).Root, must(c.members[n-2].Finality(2)).Root)

			c.route = nil
			c.run(time.Minute)
			require.NoError(t, c.violation)
			for _, m := range c.members[twins:n] {
				halts := eventsOf[consensus.Halted](m)
				require.NotEmpty(t, halts)
				require.Equal(t, c.arbiters[:twins], halts[len(halts)-1].Culprits)

				before := m.Status()
				c.kill(m)
				c.boot(m)
				c.run(time.Minute)
				require.Equal(t, before.Halted, m.Status().Halted)
				require.Equal(t, before.Voted, m.Status().Voted)
				require.Equal(t, before.Hard, m.Status().Hard)
			}
		}
	}
}
