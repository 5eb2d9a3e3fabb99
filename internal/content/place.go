package content

import (
	"io"
	"slices"
	"time"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/peering"
)

const (
	// A keeper that takes shards slower than this is given up on.
	minTransferRate = 128 << 10 // bytes a second
	minTransferTime = 30 * time.Second
	offerAttempts   = 3
	offerPause      = 250 * time.Millisecond
)

// place offers the shards that lack a copy, until none does or no keeper is left.
func (a *audit) place() {
	offers := a.assign()
	if len(offers) == 0 || !a.current(a.item) || a.rig.Closing() {
		a.finish()
		return
	}
	left := len(offers)
	for _, keeper := range a.ranked {
		shards := offers[keeper]
		if shards == nil {
			continue
		}
		bytes := int64(len(shards)) * a.ShardSize
		a.meter.expect(bytes)
		allowed := minTransferTime + time.Duration(bytes/minTransferRate)*time.Second
		begun := a.rig.Loop.Now()
		inTime := func() bool { return a.rig.Loop.Now().Sub(begun).Abs() < allowed }
		a.offer(keeper, shards, inTime, offerAttempts, func() {
			if left--; left == 0 {
				a.place()
			}
		})
	}
}

// assign gives each missing copy to the keeper with the fewest shards, so that
// losing one keeper loses as little as it can. Every shard gets a first copy
// before any gets a second.
func (a *audit) assign() map[identity.ID][]int {
	offers, load := map[identity.ID][]int{}, map[identity.ID]int{}
	counts := make([]int, len(a.ShardHashes))
	for index, holders := range a.holders {
		counts[index] = a.copiesOf(index)
		for _, holder := range holders {
			load[holder]++
		}
	}
	for want := 1; want <= copies; want++ {
		for index, hash := range a.ShardHashes {
			if counts[index] >= want || !a.shelf.has(hash) {
				continue
			}
			able := slices.DeleteFunc(slices.Clone(a.ranked), func(keeper identity.ID) bool {
				return !a.answered[keeper] || a.declined[keeper] || slices.Contains(a.holders[index], keeper) || slices.Contains(offers[keeper], index)
			})
			if len(able) > 0 {
				keeper := slices.MinFunc(able, func(x, y identity.ID) int { return load[x] - load[y] })
				offers[keeper] = append(offers[keeper], index)
				load[keeper]++
				counts[index]++
			}
		}
	}
	return offers
}

// offer asks a keeper to take shards, and asks again while it is fetching them.
func (a *audit) offer(keeper identity.ID, shards []int, inTime func() bool, attempts int, done func()) {
	query := peering.Query{Protocol: gossip.ProtocolSync, Type: message.TypeShardOffer, Payload: Offer{a.proposal, shards}}
	peering.Call(a.Peers, keeper, query, message.TypeShardOfferResponse, func(response *OfferResponse, _ io.ReadCloser, err error) {
		if err != nil {
			response = &OfferResponse{}
		}
		var left []int
		for _, index := range shards {
			if !slices.Contains(response.Stored, index) {
				left = append(left, index)
				continue
			}
			a.holders[index], a.placed = append(a.holders[index], keeper), true
			a.meter.add(a.ShardSize)
		}
		if len(response.Pending) == 0 {
			attempts--
		}
		switch {
		case len(left) == 0:
			done()
		case attempts > 0 && inTime() && a.Peers.Authenticated(keeper):
			a.rig.After(offerPause, func() { a.offer(keeper, left, inTime, attempts, done) })
		default:
			a.declined[keeper], a.troubled = true, true
			a.meter.expect(-int64(len(left)) * a.ShardSize)
			done()
		}
	})
}
