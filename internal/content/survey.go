package content

import (
	"bytes"
	"crypto/sha256"
	"io"
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/peering"
)

const (
	// searchWidth is how far down the ranking shards are placed and sought.
	searchWidth   = 48
	queriesAtOnce = 8
	queryAttempts = 3
	maxListed     = 64
)

// ShardQuery is the payload of SHARD_QUERY.
type ShardQuery struct {
	Content erasure.Hash `json:"content_hash"`
}

// ShardList is the payload of SHARD_QUERY_RESPONSE. Its lists run in parallel.
type ShardList struct {
	Available []int          `json:"available_shards"`
	Hashes    []erasure.Hash `json:"shard_hashes"`
}

func (s *Service) answerQuery(_ identity.ID, query *ShardQuery, respond peering.Respond) {
	var (
		list ShardList
		seen []*erasure.Manifest
	)
	for _, it := range s.byContent[query.Content] {
		same := func(m *erasure.Manifest) bool { return slices.Equal(m.ShardHashes, it.ShardHashes) }
		if it.care == nil || len(list.Hashes) >= maxListed || slices.ContainsFunc(seen, same) {
			continue
		}
		seen = append(seen, it.Manifest)
		for index, hash := range it.ShardHashes {
			if s.shelf.has(hash) {
				list.Available, list.Hashes = append(list.Available, index), append(list.Hashes, hash)
			}
		}
	}
	respond.With(envelope.TypeShardQueryResponse, list)
}

// rankedKeepers returns the first of the active keepers, by [Rank].
func (s *Service) rankedKeepers(it *item) []identity.ID {
	var keys []identity.ID
	now, self := s.rig.Now(), s.self()
	for _, a := range s.Authors.All() {
		if a.Keeper && a.Active(now) && a.Identity != self && a.Identity != it.author {
			keys = append(keys, a.Key)
		}
	}
	return Rank(it.content, keys)
}

// Rank returns the first keys in the order of the hash of the content and the
// key. Every node gets the same order, so it looks where the shards were put.
func Rank(content erasure.Hash, keys []identity.ID) []identity.ID {
	type ranked struct {
		key  identity.ID
		rank [sha256.Size]byte
	}
	keepers := make([]ranked, len(keys))
	for i, key := range keys {
		keepers[i] = ranked{key, sha256.Sum256(slices.Concat(content[:], key[:]))}
	}
	slices.SortFunc(keepers, func(a, b ranked) int { return bytes.Compare(a.rank[:], b.rank[:]) })
	first := make([]identity.ID, min(len(keepers), searchWidth))
	for i := range first {
		first[i] = keepers[i].key
	}
	return first
}

// survey asks nodes in turn which shards of an item they hold.
type survey struct {
	*Service
	*item
	unasked  []identity.ID
	asking   int
	answered map[identity.ID]bool
	holders  [][]identity.ID // for each shard
	// hopeful takes a peer whose list is full for a holder of every shard. Forged
	// manifests for the same content can crowd the true one out of a list.
	hopeful bool
}

func (s *Service) newSurvey(it *item, candidates ...[]identity.ID) *survey {
	v := &survey{Service: s, item: it, answered: map[identity.ID]bool{}, holders: make([][]identity.ID, len(it.ShardHashes))}
	self := s.self()
	for _, key := range slices.Concat(candidates...) {
		if s.identity(key) != self && !slices.Contains(v.unasked, key) {
			v.unasked = append(v.unasked, key)
		}
	}
	return v
}

func (v *survey) exhausted() bool { return v.asking == 0 && len(v.unasked) == 0 }

// widen asks more nodes, and calls heard after each answers or fails to.
func (v *survey) widen(heard func()) {
	for v.asking < queriesAtOnce && len(v.unasked) > 0 {
		peer := v.unasked[0]
		v.unasked = v.unasked[1:]
		v.asking++
		v.Peers.Reach(peer, func(error) { // a failure shows in the query
			v.ask(peer, queryAttempts, func() {
				v.asking--
				heard()
			})
		})
	}
}

func (v *survey) ask(peer identity.ID, attempts int, done func()) {
	query := peering.Query{Protocol: gossip.ProtocolSync, Type: envelope.TypeShardQuery, Payload: ShardQuery{v.content}}
	peering.Call(v.Peers, peer, query, envelope.TypeShardQueryResponse, func(list *ShardList, _ io.ReadCloser, err error) {
		if err != nil && attempts > 1 && v.Peers.Authenticated(peer) {
			v.ask(peer, attempts-1, done)
			return
		}
		if err == nil {
			v.answered[peer] = true
			for index, hash := range v.ShardHashes {
				// Both lists are asked, as a peer may list the whole manifest's hashes.
				listed := slices.Contains(list.Available, index) && slices.Contains(list.Hashes, hash)
				if listed || v.hopeful && len(list.Hashes) >= maxListed {
					v.holders[index] = append(v.holders[index], peer)
				}
			}
		}
		done()
	})
}

func (v *survey) strike(peer identity.ID, index int) {
	v.holders[index] = slices.DeleteFunc(v.holders[index], func(holder identity.ID) bool { return holder == peer })
}
