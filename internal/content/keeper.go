package content

import (
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/storage"
)

const (
	// offerWait is how long the answer to an offer waits for the shards, before
	// it says that they are still on their way.
	offerWait = 10 * time.Second

	maxPullsRunning = 8
	maxPullsPerPeer = 2
	maxPullsQueued  = 256
	maxPullWaiters  = 8
)

// Offer is the payload of SHARD_OFFER: the sender holds these shards, and asks
// the receiver to fetch and keep them. Sending it again asks how that stands.
type Offer struct {
	Proposal envelope.ID `json:"proposal_id"`
	Shards   []int       `json:"shards"`
}

// OfferResponse is the payload of SHARD_OFFER_RESPONSE. A shard in neither list
// was refused.
type OfferResponse struct {
	Stored  []int `json:"stored"`
	Pending []int `json:"pending"`
}

// pulls is the shards that the node has agreed to keep and is fetching.
type pulls struct {
	byShard map[erasure.Hash]*pull
	queue   []*pull
	running []*pull
}

type pull struct {
	*item
	index   int
	from    identity.ID
	waiters []func()
}

func (s *Service) answerOffer(peer identity.ID, offer *Offer, respond peering.Respond) {
	consider := func() {
		it := s.items[offer.Proposal]
		if state, _ := s.Book.Proposal(offer.Proposal); it == nil || state.Status == governance.Withdrawn {
			s.rig.Drop(gossip.DropOrphan, peer, nil)
			respond.With(message.TypeShardOfferResponse, OfferResponse{})
			return
		}
		s.accept(peer, it, offer.Shards, respond)
	}
	if s.items[offer.Proposal] == nil && s.Quota > 0 {
		s.Syncer.WantProposal(peer, offer.Proposal, consider)
	} else {
		consider()
	}
}

func (s *Service) accept(peer identity.ID, it *item, offered []int, respond peering.Respond) {
	waiting, answered, cancel := 0, false, func() {}
	answer := func() {
		if !answered {
			answered = true
			cancel()
			respond.With(message.TypeShardOfferResponse, s.standing(it, offered))
		}
	}
	for index := range it.ShardHashes {
		if !slices.Contains(offered, index) {
			continue
		}
		if p := s.pullFor(peer, it, index); p != nil && len(p.waiters) < maxPullWaiters {
			waiting++
			p.waiters = append(p.waiters, func() {
				if waiting--; waiting == 0 {
					answer()
				}
			})
		}
	}
	if waiting == 0 {
		answer()
		return
	}
	cancel = s.rig.After(offerWait, answer)
	s.runPulls()
}

func (s *Service) standing(it *item, offered []int) OfferResponse {
	var response OfferResponse
	for index, hash := range it.ShardHashes {
		switch {
		case !slices.Contains(offered, index):
		case s.shelf.has(hash):
			response.Stored = append(response.Stored, index)
		case s.pulls.byShard[hash] != nil:
			response.Pending = append(response.Pending, index)
		}
	}
	return response
}

// pullFor returns the pull of a shard, or nil if it is held or refused.
func (s *Service) pullFor(peer identity.ID, it *item, index int) *pull {
	hash := it.ShardHashes[index]
	if p := s.pulls.byShard[hash]; p != nil || s.shelf.has(hash) {
		return p
	}
	if !s.hasRoom(it) || len(s.pulls.queue) >= maxPullsQueued {
		s.rig.Drop(gossip.DropQuota, peer, nil)
		return nil
	}
	p := &pull{item: it, index: index, from: peer}
	s.shelf.charge(it.author, it.ShardSize) // reserved until the pull ends
	s.pulls.byShard[hash] = p
	s.pulls.queue = append(s.pulls.queue, p)
	return p
}

// hasRoom reports whether one more shard of it fits. The node's own content is
// outside the quota, and no other author gets more than half.
func (s *Service) hasRoom(it *item) bool {
	self := s.self()
	free := min(s.Quota-(s.shelf.bytes-s.shelf.byAuthor[self]), s.Quota/2-s.shelf.byAuthor[it.author])
	return it.author == self || s.Quota > 0 && it.ShardSize <= free
}

func (s *Service) runPulls() {
	for len(s.pulls.running) < maxPullsRunning {
		i := slices.IndexFunc(s.pulls.queue, func(p *pull) bool { return s.pulls.runningFrom(p.from) < maxPullsPerPeer })
		if i < 0 {
			return
		}
		p := s.pulls.queue[i]
		s.pulls.queue = slices.Delete(s.pulls.queue, i, i+1)
		s.pulls.running = append(s.pulls.running, p)
		s.download(s.rig.Context, p.from, p.item, p.index, nil, func(draft storage.Draft, err error) {
			s.commit(p.item, p.index, draft, err, func() { s.pulled(p) })
		})
	}
}

func (ps *pulls) runningFrom(peer identity.ID) int {
	count := 0
	for _, p := range ps.running {
		if p.from == peer {
			count++
		}
	}
	return count
}

func (s *Service) pulled(p *pull) {
	s.shelf.charge(p.author, -p.ShardSize)
	delete(s.pulls.byShard, p.ShardHashes[p.index])
	s.pulls.running = slices.DeleteFunc(s.pulls.running, func(other *pull) bool { return other == p })
	for _, done := range p.waiters {
		done()
	}
	s.runPulls()
}

// commit keeps a checked draft as a shard of it, unless err says there is none.
func (s *Service) commit(it *item, index int, draft storage.Draft, err error, done func()) {
	hash := it.ShardHashes[index]
	s.rig.Go(func() {
		if err == nil {
			defer discard(draft)
			err = draft.Commit(blobName(hash))
		}
	}, func() {
		defer done()
		if err != nil {
			s.rig.Log.Debug("cannot keep a shard", "shard", hash.String(), "error", err)
			return
		}
		if it.care == nil && s.current(it) {
			s.Advertise(message.Availability{Proposal: it.proposal, Content: it.content})
		}
		s.hold(it, hash)
		s.rig.Emit(storage.Kept{Proposal: it.proposal, Shard: index})
	})
}
