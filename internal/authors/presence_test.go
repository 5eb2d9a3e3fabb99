package authors

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/internal/property"
)

func TestTheRunningCountIsThatOfTheActiveAuthors(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		table, now := &Table{presence: presence{bySecond: map[int64]int{}}}, time.Unix(1_800_000_000, 0)
		all := make([]Author, 12)
		span := rapid.OneOf(rapid.Int64Range(-3000, 3000), rapid.Int64Range(-4e6, 4e6), rapid.Int64Range(-1_803_000, -1_797_000))
		for range 60 {
			by := time.Duration(span.Draw(t, "ms")) * time.Millisecond
			if i := rapid.IntRange(-4, len(all)-1).Draw(t, "author"); i >= 0 {
				table.Announce(&all[i], now.Add(by))
			} else {
				now = now.Add(by)
			}
			active := 0
			for i := range all {
				if all[i].Active(now) {
					active++
				}
			}
			table.presence.moveTo(horizonAt(now))
			require.Equal(t, active, table.presence.active)
		}
	})
}
