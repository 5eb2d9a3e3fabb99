package reputation_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/reputation"
)

// FuzzRestore puts any record that is accepted through a busy day, and saves it again.
func FuzzRestore(f *testing.F) {
	began := time.UnixMilli(1_800_000_000_000)
	busy := func(b *reputation.Book, now time.Time) {
		work := reputation.Work{Proposal: [32]byte{1}, Author: id(1), Domains: []string{"code"}}
		for n := 1; n <= 3; n++ {
			b.Meet(id(n), now)
			b.Observe(id(n), now)
			b.Announced(id(n), now)
			b.Participated(id(n), now)
		}
		b.Adopted(work, id(2), now)
		b.Challenged(id(1), erasure.Hash{1}, true, now)
		b.Assess(id(2), reputation.Assessment{Subject: id(1), Overall: 3000, ByDomain: map[string]fixed.Value{"code": 4000}})
		b.Advance(now.Add(time.Hour))
	}
	seeded := reputation.NewBook(reputation.Policy{})
	busy(seeded, began)
	for _, saved := range seeded.AllChanges() {
		f.Add(saved.Data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		b, now := reputation.NewBook(reputation.Policy{DiversityBonus: 1000}), began.AddDate(0, 1, 0)
		if b.Restore(reputation.Saved{Identity: id(1), Data: data}) != nil {
			require.Empty(t, b.AllChanges())
			return
		}
		busy(b, now)
		score := explain(t, b, id(1), now).Score
		require.True(t, score >= reputation.Floor && score <= reputation.Ceiling, score)
		require.GreaterOrEqual(t, b.Weight(id(1), now), fixed.Value(0))
		b.Merge(id(1), id(3))
		for _, saved := range b.AllChanges() {
			if saved.Data != nil {
				require.NoError(t, reputation.NewBook(reputation.Policy{}).Restore(saved))
			}
		}
	})
}
