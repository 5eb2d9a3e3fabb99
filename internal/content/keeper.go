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

	maxPullsRunning  = 8
	maxPullsPerPeer  = 2
	maxPullsQueued   = 256
	maxQueuedPerPeer = 48
	maxPullWaiters   = 8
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
	bySource map[source]*pull
	queue    []*pull
	running  []*pull
}

// source is a shard at a peer. Each has its own pull, or a peer could keep a shard
// out by offering it first and then stalling.
type source struct {
	shard erasure.Hash
	from  identity.ID
}

type pull struct {
	*item
	source
	index   int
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
			respond.With(message.TypeShardOfferResponse, s.standing(peer, it, offered))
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

func (s *Service) standing(peer identity.ID, it *item, offered []int) OfferResponse {
	var response OfferResponse
	for index, hash := range it.ShardHashes {
		switch {
		case !slices.Contains(offered, index):
		case s.shelf.has(hash):
			response.Stored = append(response.Stored, index)
		case s.pulls.bySource[source{hash, peer}] != nil:
			response.Pending = append(response.Pending, index)
		}
	}
	return response
}

// pullFor returns the pull of a shard, or nil if it is held or refused.
func (s *Service) pullFor(peer identity.ID, it *item, index int) *pull {
	offered := source{it.ShardHashes[index], peer}
	if s.shelf.has(offered.shard) {
		return nil
	}
	if p := s.pulls.bySource[offered]; p != nil {
		return p
	}
	if queued, _ := loadFrom(peer, s.pulls.queue); !s.hasRoom(it) || queued >= maxQueuedPerPeer || len(s.pulls.queue) >= maxPullsQueued {
		s.rig.Drop(gossip.DropQuota, peer, nil)
		return nil
	}
	p := &pull{item: it, source: offered, index: index}
	s.pulls.bySource[offered] = p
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

// runPulls reserves room only as a pull starts, so that offers alone use none.
func (s *Service) runPulls() {
	for len(s.pulls.running) < maxPullsRunning {
		i := slices.IndexFunc(s.pulls.queue, s.mayRun)
		if i < 0 {
			return
		}
		p := s.pulls.queue[i]
		s.pulls.queue = slices.Delete(s.pulls.queue, i, i+1)
		switch {
		case s.shelf.has(p.shard):
			s.pulls.end(p)
		case !s.hasRoom(p.item):
			s.rig.Drop(gossip.DropQuota, p.from, nil)
			s.pulls.end(p)
		default:
			s.runPull(p)
		}
	}
}

// mayRun lets no peer's pulls reserve more than half the quota.
func (s *Service) mayRun(p *pull) bool {
	count, bytes := loadFrom(p.from, s.pulls.running)
	return count == 0 || count < maxPullsPerPeer && bytes+p.ShardSize <= s.Quota/2
}

func loadFrom(peer identity.ID, among []*pull) (count int, bytes int64) {
	for _, p := range among {
		if p.from == peer {
			count, bytes = count+1, bytes+p.ShardSize
		}
	}
	return count, bytes
}

func (s *Service) runPull(p *pull) {
	s.pulls.running = append(s.pulls.running, p)
	s.shelf.charge(p.author, p.ShardSize)
	s.download(s.rig.Context, p.from, p.item, p.index, nil, func(draft storage.Draft, err error) {
		s.commit(p.item, p.index, draft, err, func() {
			s.shelf.charge(p.author, -p.ShardSize)
			s.pulls.running = slices.DeleteFunc(s.pulls.running, func(other *pull) bool { return other == p })
			s.pulls.end(p)
			s.runPulls()
		})
	})
}

func (ps *pulls) end(p *pull) {
	delete(ps.bySource, p.source)
	for _, done := range p.waiters {
		done()
	}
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
		s.share(it, hash)
		s.rig.Emit(storage.Kept{Proposal: it.proposal, Shard: index})
	})
}
