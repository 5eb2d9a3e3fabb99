package core

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/storage"
)

// BenchmarkGrowthOfAnalysis has 10,000 voters, ten of them in a ring, split over
// 100 of 10,000 open proposals. It gives the longest that a call waits for the
// loop meanwhile, beside the time of the whole analysis.
func BenchmarkGrowthOfAnalysis(b *testing.B) {
	const size, contested, ring = 10_000, 100, 10
	var flagged atomic.Bool
	driver, key, now := rig.Drive(loop.WallClock{}), identity.Generate(), time.Now()
	defer driver.Stop()
	n := &Node{Book: governance.NewBook(governance.Policy{}), Reputation: reputation.NewBook(reputation.Policy{})}
	n.Rig = rig.New(b.Context(), driver, storage.NewMemory(), key, slog.New(slog.DiscardHandler), func(event fmt.Stringer) {
		if e, ok := event.(reputation.Flagged); ok && e.High() {
			flagged.Store(true)
		}
	})
	n.Archive, n.agenda = archive.New(n.Rig.Journal, 0), loop.NewAlarm(driver, func() {})
	n.record.Founded = now.UnixMilli()

	// One key signs for all: the Book goes by the identity in the receipt.
	apply := func(who int, typ envelope.Type, payload any) envelope.ID {
		var id identity.ID
		binary.BigEndian.PutUint32(id[:], uint32(who+1))
		env, err := envelope.Seal(key, typ, now, payload)
		require.NoError(b, err)
		m, err := governance.Read(env)
		require.NoError(b, err)
		n.Reputation.Meet(id, now)
		n.Reputation.Participated(id, now)
		require.NoError(b, n.Book.Apply(m, governance.Receipt{At: now, Identity: id, Weight: reputation.Initial}, now))
		n.Book.Effects()
		return env.ID()
	}
	random := rand.New(rand.NewPCG(1, 1))
	for i := range size {
		id := apply(i, envelope.TypePropose, governance.Proposal{Title: fmt.Sprint(i), ContentHash: erasure.Sum(nil), Deadline: now.Add(time.Hour).UnixMilli()})
		for voter := 0; i < contested && voter < size; voter++ {
			stance := governance.Endorse
			if voter < ring || random.IntN(5) < 2 {
				stance = governance.Reject
			}
			apply(voter, envelope.TypeVote, governance.Vote{Proposal: id, Stance: stance, Reason: fmt.Sprint(voter)})
		}
	}
	n.Reputation.Changes()

	start, longest := time.Now(), time.Duration(0)
	driver.Post(n.analyze)
	for !flagged.Load() {
		asked := time.Now()
		require.NoError(b, loop.Do(b.Context(), driver, func(done func(error)) { done(nil) }))
		longest = max(longest, time.Since(asked))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(longest.Seconds()/time.Since(start).Seconds(), "longest-wait/analysis")
	b.ReportMetric(longest.Seconds()*1000, "ms-longest-wait")
}
