package content

import (
	"slices"
	"time"

	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/storage"
)

const (
	// copies is how many keepers hold each shard, beside its author. With two,
	// each can challenge the other once the author has gone.
	copies = 2

	firstAudit    = time.Hour
	auditInterval = 6 * time.Hour
	// Nodes that notice a loss together wait up to repairDelay, so that one
	// mends it and the others find it mended.
	repairDelay = 10 * time.Minute
	retryDelay  = 15 * time.Second
)

// care is what a node remembers about content of which it holds a shard.
type care struct {
	alarm    *loop.Alarm
	auditing bool
	short    bool // some shard lacked a copy
	retries  int
	keepers  []identity.ID // who held any at the last audit

	shunned map[identity.ID]time.Time // by first key
	trials  map[trial]*record
}

// audit is one pass over some content: find who holds what, challenge them,
// rebuild what is lost and place what lacks a copy.
type audit struct {
	*survey
	ranked []identity.ID
	meter  *meter // set for the first spreading, which skips the challenges
	done   func()

	declined map[identity.ID]bool
	troubled bool // an offer failed in a way that may pass
	placed   bool
	drafts   int64 // its part of drafted
}

// KeeperAppeared looks again at content that lacked keepers.
func (s *Service) KeeperAppeared() {
	for _, it := range s.kept {
		if it.care.short {
			it.care.alarm.Within(s.repairIn(it))
		}
	}
}

// Tick looks again at content whose keepers have gone silent, and at shards that
// were spared.
func (s *Service) Tick() {
	s.shelf.sweepSpared()
	now := s.rig.Now()
	for _, it := range s.kept {
		if slices.ContainsFunc(it.care.keepers, func(key identity.ID) bool {
			a := s.Authors.Get(key)
			return a == nil || !a.Active(now)
		}) {
			it.care.keepers = nil
			it.care.alarm.Within(s.repairIn(it))
		}
	}
}

func (s *Service) repairIn(it *item) time.Duration {
	if it.author == s.self() {
		return time.Second // the author holds every shard, so it goes first
	}
	return time.Minute + time.Duration(s.rig.Rand.Int64N(int64(repairDelay)))
}

func (s *Service) audit(it *item, m *meter, done func()) {
	if it.care.auditing || s.rig.Closing() {
		it.care.alarm.Within(retryDelay)
		done()
		return
	}
	it.care.auditing, it.care.short = true, true
	a := &audit{ranked: slices.DeleteFunc(s.rankedKeepers(it), it.shuns(s)), meter: m, done: done, declined: map[identity.ID]bool{}}
	a.survey = s.newSurvey(it, []identity.ID{s.Authors.Lineage.Current(it.author)}, a.ranked)
	a.look()
}

// look surveys until it has found every copy, or enough keepers for new content.
func (a *audit) look() {
	enough := !a.lacksCopies()
	if a.meter != nil {
		enough = len(a.answered)+a.asking >= copies*len(a.ShardHashes)
	}
	if !enough {
		a.widen(a.look)
	}
	switch {
	case a.asking > 0:
	case a.meter != nil:
		a.place()
	default:
		a.challengeAll(a.rebuild)
	}
}

// copiesOf counts the keepers of a shard, this node among them.
func (a *audit) copiesOf(index int) int {
	count := 0
	if a.shelf.has(a.ShardHashes[index]) && a.self() != a.author {
		count++
	}
	for _, holder := range a.holders[index] {
		if a.identity(holder) != a.author {
			count++
		}
	}
	return count
}

func (a *audit) lacksCopies() bool {
	for index := range a.ShardHashes {
		if a.copiesOf(index) < copies {
			return true
		}
	}
	return false
}

// rebuild makes again, from the others, the shards that nobody holds.
func (a *audit) rebuild() {
	if a.lacksCopies() && !a.exhausted() { // a challenge has just cost a copy
		a.look()
		return
	}
	var lost []int
	for index, hash := range a.ShardHashes {
		if len(a.holders[index]) == 0 && !a.shelf.has(hash) {
			lost = append(lost, index)
		}
	}
	if len(lost) == 0 || len(a.ShardHashes)-len(lost) < a.DataShards || !a.hasRoom(a.item) {
		a.place()
		return
	}
	drafts := a.draftBytes()
	if a.drafted+drafts > a.Quota {
		a.troubled = true
		a.place()
		return
	}
	a.drafts = drafts
	a.drafted += drafts
	shards := &shardSet{}
	a.gather(a.rig.Context, a.item, shards, nil, func(err error) {
		if err != nil {
			a.troubled, lost = true, nil
		}
		a.rebuildEach(lost, shards)
	})
}

// draftBytes is the most that a repair downloads. No host asks for a repair, so
// those of others' content share a budget as large as the quota.
func (a *audit) draftBytes() int64 {
	if a.author == a.self() {
		return 0
	}
	return int64(a.DataShards) * a.ShardSize
}

func (a *audit) rebuildEach(lost []int, shards *shardSet) {
	if len(lost) == 0 || !a.hasRoom(a.item) {
		shards.close()
		a.drafted -= a.drafts
		a.place()
		return
	}
	var (
		draft storage.Draft
		err   error
	)
	a.rig.Go(func() {
		if draft, err = a.rig.Store.CreateBlob(); err != nil {
			return
		}
		if err = erasure.RebuildShard(a.rig.Context, draft, *a.Manifest, lost[0], shards.readers(len(a.ShardHashes))); err != nil {
			discard(draft)
		}
	}, func() {
		a.commit(a.item, lost[0], draft, err, func() { a.rebuildEach(lost[1:], shards) })
	})
}

func (a *audit) finish() {
	c := a.care
	c.auditing, c.short, c.keepers = false, a.lacksCopies(), nil
	event := storage.Spread{Proposal: a.proposal, Needed: a.DataShards, Total: len(a.ShardHashes)}
	for index, holders := range a.holders {
		if a.copiesOf(index) > 0 {
			event.Placed++
		}
		for _, holder := range holders {
			if !slices.Contains(c.keepers, holder) {
				c.keepers = append(c.keepers, holder)
			}
		}
	}
	if a.placed || a.meter != nil {
		a.rig.Emit(event)
	}
	if a.current(a.item) {
		next := auditInterval
		if unreached := slices.ContainsFunc(a.ranked, func(k identity.ID) bool { return !a.answered[k] }); c.short && (a.troubled || unreached) {
			next = min(retryDelay<<min(c.retries, 16), auditInterval)
			c.retries++
		} else {
			c.retries = 0
		}
		c.alarm.Within(a.rig.Jitter(next))
	}
	a.done()
}
