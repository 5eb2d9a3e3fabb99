// Package content moves the artifacts of proposals: it shards and spreads them,
// keeps shards for others, challenges other keepers, repairs losses and fetches.
package content

import (
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/authors"
	"github.com/valence-go/valence/internal/catchup"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/internal/rig"
)

const maxHints = 16

// Config is what a Service needs from the node.
type Config struct {
	Peers   *peering.Peers
	Authors *authors.Table
	Syncer  *catchup.Syncer
	Book    *governance.Book
	// Quota is how many bytes of others' shards the node keeps.
	Quota int64

	// DoubtsClock reports whether the clock may have jumped ahead. No shard is
	// deleted for its age meanwhile.
	DoubtsClock func() bool

	// Judged is told the result of each challenge that the node issues.
	Judged func(keeper identity.ID, shard erasure.Hash, passed bool)
	// Answered is told of each challenge that the node answers.
	Answered func(challenger identity.ID)
	// Advertise broadcasts that the node has begun to keep some content.
	Advertise func(message.Availability)
}

// Service is used from the loop.
type Service struct {
	Config
	rig   *rig.Rig
	shelf shelf

	items     map[envelope.ID]*item
	byContent map[erasure.Hash][]*item
	kept      []*item // those of which the node holds a shard
	pulls     pulls
	drafted   int64 // the bytes that repairs under way may download
}

// item is the sharded content of an active proposal.
type item struct {
	*erasure.Manifest
	proposal envelope.ID
	author   identity.ID // first key
	content  erasure.Hash

	hints []identity.ID // nodes that said they keep some
	care  *care         // nil unless the node holds a shard
}

// New finds the shards that the Store holds, and deletes those that no active
// proposal needs. The Book has been loaded.
func New(r *rig.Rig, cfg Config) (*Service, error) {
	s := &Service{
		Config: cfg, rig: r, shelf: newShelf(r, cfg.DoubtsClock),
		items: map[envelope.ID]*item{}, byContent: map[erasure.Hash][]*item{},
		pulls: pulls{bySource: map[source]*pull{}},
	}
	for _, state := range cfg.Book.Proposals() {
		s.Listed(state.ID)
	}
	names, err := r.Store.Blobs()
	if err != nil {
		return nil, err
	}
	found := map[erasure.Hash]bool{}
	for _, name := range names {
		if hash, ok := shardOfBlob(name); ok {
			s.shelf.measure(hash)
			if found[hash] = true; s.shelf.needs[hash] == 0 {
				s.shelf.retire(hash)
			}
		}
	}
	for _, state := range cfg.Book.Proposals() {
		if it := s.items[state.ID]; it != nil {
			for _, hash := range it.ShardHashes {
				if found[hash] {
					s.hold(it, hash)
				}
			}
		}
	}
	peering.Serve(cfg.Peers, gossip.ProtocolSync, envelope.TypeShardQuery, s.answerQuery)
	peering.Serve(cfg.Peers, gossip.ProtocolSync, envelope.TypeStorageChallenge, s.answerChallenge)
	peering.Serve(cfg.Peers, gossip.ProtocolSync, message.TypeShardOffer, s.answerOffer)
	peering.Serve(cfg.Peers, gossip.ProtocolShard, message.TypeShardGet, s.sendShard)
	return s, s.loadShunned()
}

// Listed follows a proposal into or out of the active set.
func (s *Service) Listed(id envelope.ID) {
	state, held := s.Book.Proposal(id)
	active, it := held && !state.Archived && state.Shards != nil, s.items[id]
	switch {
	case active && it == nil:
		it = &item{Manifest: state.Shards, proposal: id, author: state.Identity, content: state.ContentHash}
		s.items[id] = it
		s.byContent[it.content] = append(s.byContent[it.content], it)
		s.shelf.need(it.ShardHashes)
		for _, hash := range it.ShardHashes {
			if s.shelf.spared[hash] {
				s.shelf.add(hash, it.ShardSize, it.author)
			}
		}
		if slices.ContainsFunc(it.ShardHashes, s.shelf.has) {
			s.careFor(it)
		}
	case !active && it != nil:
		is := func(other *item) bool { return other == it }
		delete(s.items, id)
		if s.byContent[it.content] = slices.DeleteFunc(s.byContent[it.content], is); len(s.byContent[it.content]) == 0 {
			delete(s.byContent, it.content)
		}
		if it.care != nil {
			it.care.alarm.Stop()
			s.rig.Journal.Delete(shunKey(it))
			s.kept = slices.DeleteFunc(s.kept, is)
		}
		s.shelf.release(it.ShardHashes)
	}
}

// Hint notes that a node says it keeps shards of a proposal.
func (s *Service) Hint(keeper identity.ID, proposal envelope.ID) {
	if it := s.items[proposal]; it != nil && len(it.hints) < maxHints && !slices.Contains(it.hints, keeper) {
		it.hints = append(it.hints, keeper)
	}
}

// Usage returns how many shards the node holds, and their bytes.
func (s *Service) Usage() (shards int, bytes int64) { return len(s.shelf.held), s.shelf.bytes }

// hold notes that a shard of it is on disk.
func (s *Service) hold(it *item, hash erasure.Hash) {
	s.shelf.add(hash, it.ShardSize, it.author)
	if s.current(it) {
		s.careFor(it)
	} else {
		s.shelf.sweep(hash)
	}
}

// share cares for the other proposals that name a new shard of it, so that the
// shard is still listed and audited when only they need it.
func (s *Service) share(it *item, hash erasure.Hash) {
	if s.current(it) && s.shelf.needs[hash] == 1 {
		return
	}
	var sharing []*item
	for _, other := range s.items {
		if other.care == nil && slices.Contains(other.ShardHashes, hash) {
			sharing = append(sharing, other)
		}
	}
	slices.SortFunc(sharing, func(a, b *item) int { return a.proposal.Compare(b.proposal) })
	for _, other := range sharing {
		s.careFor(other)
	}
}

func (s *Service) careFor(it *item) {
	if it.care != nil {
		return
	}
	it.care = &care{shunned: map[identity.ID]time.Time{}, trials: map[trial]*record{}}
	it.care.alarm = loop.NewAlarm(s.rig.Loop, func() { s.audit(it, nil, func() {}) })
	it.care.alarm.Within(s.rig.Jitter(firstAudit))
	s.kept = append(s.kept, it)
}

func (s *Service) current(it *item) bool { return s.items[it.proposal] == it }

func (s *Service) self() identity.ID { return s.identity(s.rig.Key.ID()) }

func (s *Service) identity(key identity.ID) identity.ID { return s.Authors.Lineage.First(key) }
