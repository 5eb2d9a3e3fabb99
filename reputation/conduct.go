package reputation

import (
	"slices"
	"time"

	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

const (
	challengeReward  fixed.Value = 10
	challengePenalty fixed.Value = -100

	uptimeReward      fixed.Value = 10
	inactivityPenalty fixed.Value = -200
)

const (
	maxUptimeDays = 30
	// uptimeGap is the silence that breaks a day of uptime.
	uptimeGap = 30 * minute
)

// challenge is a result that has counted within the last day.
type challenge struct {
	Shard  erasure.Hash `json:"shard"`
	At     int64        `json:"at"`
	Passed bool         `json:"passed"`
}

// Challenged rewards or penalizes a keeper for a storage challenge. Each result
// counts once per shard and day.
func (b *Book) Challenged(keeper identity.ID, shard erasure.Hash, passed bool, now time.Time) {
	r := b.byID[keeper]
	if r == nil {
		return
	}
	h, at := b.edit(r), now.UnixMilli()
	h.Challenges = slices.DeleteFunc(h.Challenges, func(c challenge) bool { return at-c.At >= day || c.At-at > day })
	if slices.ContainsFunc(h.Challenges, func(c challenge) bool { return c.Shard == shard && c.Passed == passed }) {
		return
	}
	h.Challenges = append(h.Challenges, challenge{shard, at, passed})
	if passed {
		b.adjust(r, CauseChallengePassed, challengeReward, nil, now)
	} else {
		b.adjust(r, CauseChallengeFailed, challengePenalty, nil, now)
	}
}

// Announced notes that an identity has just announced itself. Each whole day
// with no silence of 30 minutes earns a reward, for 30 days in all.
func (b *Book) Announced(id identity.ID, now time.Time) {
	r, at := b.byID[id], now.UnixMilli()
	if r == nil {
		return
	}
	if r.UpUntil == 0 || at-r.UpUntil >= uptimeGap || at < r.UpSince {
		r.UpSince = at
	}
	r.UpUntil, r.stale = at, true
	if at-r.UpSince >= day && r.past().UptimeDays < maxUptimeDays {
		r.UpSince += day
		b.edit(r).UptimeDays++
		b.adjust(r, CauseUptime, uptimeReward, nil, now)
	}
}

// Advance charges each identity for every 30 days in which it signed nothing.
// Call it only when caught up with the network, or this node's own absence is
// charged to the others.
func (b *Book) Advance(now time.Time) {
	for _, r := range b.all {
		since := max(r.FirstSeen, r.LastObserved, r.past().IdleUntil)
		if months := (now.UnixMilli() - since) / cycle; months > 0 && r.Direct != 0 {
			b.edit(r).IdleUntil = since + months*cycle
			b.adjust(r, CauseInactivity, fixed.Value(months)*inactivityPenalty, nil, now)
		}
	}
}
