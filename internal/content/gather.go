package content

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/storage"
)

const (
	downloadsAtOnce = 4
	// downloadRetries is how many broken transfers one gathering tries again.
	downloadRetries = 24
)

// shardSet is checked shards, handed from the loop to whoever rebuilds from
// them. Once it is closed, it closes whatever still arrives.
type shardSet struct {
	mu     sync.Mutex
	blobs  map[int]storage.Blob
	closed bool
}

func (s *shardSet) put(index int, blob storage.Blob) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		discard(blob)
		return
	}
	if s.blobs == nil {
		s.blobs = map[int]storage.Blob{}
	}
	s.blobs[index] = blob
}

func (s *shardSet) readers(total int) []io.ReaderAt {
	s.mu.Lock()
	defer s.mu.Unlock()
	readers := make([]io.ReaderAt, total)
	for index, blob := range s.blobs {
		readers[index] = blob
	}
	return readers
}

func (s *shardSet) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, blob := range s.blobs {
		discard(blob)
	}
	s.blobs, s.closed = nil, true
}

// gathering collects enough shards to rebuild some content.
type gathering struct {
	*survey
	ctx   context.Context
	into  *shardSet
	meter *meter
	done  func(error)

	taken   []bool // found, or being read
	local   []bool // held here and not tried yet
	found   int
	running int
	busy    map[identity.ID]int
	retries int
	failure error
}

// gather fills into from the node's own shards and then from whoever has any.
func (s *Service) gather(ctx context.Context, it *item, into *shardSet, m *meter, done func(error)) {
	author := []identity.ID{s.Authors.Lineage.Current(it.author)}
	g := &gathering{
		survey: s.newSurvey(it, it.hints, author, s.rankedKeepers(it), s.Peers.IDs()),
		ctx:    ctx, into: into, meter: m, done: done,
		taken: make([]bool, len(it.ShardHashes)), busy: map[identity.ID]int{},
	}
	g.hopeful = true
	for _, hash := range it.ShardHashes {
		g.local = append(g.local, s.shelf.has(hash))
	}
	m.expect(int64(it.DataShards) * it.ShardSize)
	g.step()
}

func (g *gathering) step() {
	if g.done == nil {
		return
	}
	if err := errors.Join(g.failure, g.ctx.Err()); err != nil || g.found >= g.DataShards {
		g.finish(err)
		return
	}
	for g.wanting() && g.running < downloadsAtOnce && g.startOne() {
	}
	if g.wanting() && g.running < downloadsAtOnce {
		g.widen(g.step)
	}
	if g.running == 0 && g.exhausted() {
		g.finish(&erasure.TooFewShardsError{Found: g.found, Needed: g.DataShards})
	}
}

func (g *gathering) wanting() bool { return g.found+g.running < g.DataShards }

func (g *gathering) finish(err error) {
	done := g.done
	g.done = nil
	done(err)
}

// startOne starts on the next shard. Data shards come first, as they need no
// decoding, and each goes to its least busy holder.
func (g *gathering) startOne() bool {
	if index := slices.Index(g.local, true); index >= 0 {
		g.local[index], g.taken[index] = false, true
		g.running++
		g.shelf.open(g.ShardHashes[index], func(blob storage.Blob) {
			if blob != nil {
				g.meter.add(g.ShardSize)
			}
			g.arrived(index, blob)
		})
		return true
	}
	for index, holders := range g.holders {
		if g.taken[index] || len(holders) == 0 {
			continue
		}
		peer := slices.MinFunc(holders, func(a, b identity.ID) int { return g.busy[a] - g.busy[b] })
		g.taken[index] = true
		g.running++
		g.busy[peer]++
		g.download(g.ctx, peer, g.item, index, g.meter, func(draft storage.Draft, err error) {
			g.busy[peer]--
			if err != nil {
				g.failed(peer, index, err)
			}
			g.arrived(index, draft)
		})
		return true
	}
	return false
}

func (g *gathering) failed(peer identity.ID, index int, err error) {
	switch {
	case errors.As(err, new(diskError)):
		g.failure = fmt.Errorf("store a downloaded shard: %w", err)
	case errors.Is(err, errBadShard), errors.Is(err, errNotHeld), !g.Peers.Authenticated(peer), g.retries >= downloadRetries:
		g.strike(peer, index)
	default:
		g.retries++
		g.busy[peer]++ // it goes to the back of the line
	}
}

func (g *gathering) arrived(index int, blob storage.Blob) {
	g.running--
	if g.taken[index] = blob != nil; blob != nil {
		g.found++
		g.into.put(index, blob)
	}
	g.step()
}
