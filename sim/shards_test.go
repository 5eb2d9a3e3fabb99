package sim_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/internal/content"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/sim"
)

var (
	keepsNothing = sim.NodeConfig{Config: valence.Config{ShardQuota: -1}}
	everyShard   = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}
)

// artifactShards returns the hashes of the shards that proposeArtifact makes.
func artifactShards(t *testing.T) []erasure.Hash {
	m, _, err := erasure.Encode(ctx, erasure.Standard, bytes.NewReader(artifact), int64(len(artifact)), slices.Repeat([]io.Writer{io.Discard}, 8), nil)
	require.NoError(t, err)
	return m.ShardHashes
}

// forge proposes 12 shards of a size: those given, and then some that nobody has.
func (w world) forge(author *sim.Puppet, whole erasure.Hash, size int64, hashes ...erasure.Hash) (envelope.ID, []erasure.Hash) {
	var texts []string
	for len(hashes) < len(everyShard) {
		hashes = append(slices.Clip(hashes), erasure.Sum(fmt.Append(nil, w.Rand().Uint64())))
	}
	for _, hash := range hashes {
		texts = append(texts, hash.String())
	}
	slices.Sort(texts)
	p := w.draft("Forged")
	p.ContentHash, p.ContentSize, p.ContentShards = whole, 8*size, &erasure.Manifest{
		Coding: erasure.Resilient, DataShards: 8, ParityShards: 4, ShardHashes: hashes, ShardSize: size,
		ManifestHash: erasure.Sum([]byte(strings.Join(texts, "") + whole.String())),
	}
	id := must(author.Send(envelope.TypePropose, p)).ID()
	w.Run(2 * time.Second)
	return id, hashes
}

func TestAManifestCannotMisstateTheSizeOfAHeldShard(t *testing.T) {
	for _, size := range []int64{1, 1 << 40} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			w := newWorld(t, sim.Config{Seed: 71})
			nodes := w.honest(2)
			author, keeper := nodes[0], nodes[1]
			id, _ := w.forge(w.puppets(author, 1)[0], erasure.Hash{1}, size, artifactShards(t)...)
			require.True(t, holds(keeper, id))
			w.proposeArtifact(author)
			before := status(keeper).ShardBytes
			require.Positive(t, before)
			require.NoError(t, keeper.Restart())
			assert.Equal(t, before, status(keeper).ShardBytes)
		})
	}
}

func TestAPeerThatOffersShardsAndStallsKeepsNoOthersOut(t *testing.T) {
	for name, c := range map[string]struct {
		proposals int
		size      int64
	}{"the same shards": {}, "a full queue": {24, 1}, "the whole quota": {2, 4 << 30}} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, sim.Config{Seed: 72})
			nodes := w.honest(2)
			author, keeper, rogue := nodes[0], nodes[1], w.grow(1, sim.NodeConfig{Config: keepsNothing.Config, Bootstrap: nodes})[0]
			rogue.Intercept(message.TypeShardGet, func() []byte { return nil })
			for _, p := range w.puppets(rogue, c.proposals) {
				id, _ := w.forge(p, erasure.Hash{1}, c.size)
				rogue.Ask(keeper, message.TypeShardOffer, content.Offer{Proposal: id, Shards: everyShard})
			}
			author.Behave(sim.Behaviour{Asks: func(_ *sim.Node, q *envelope.Envelope) bool { return q.Type() != message.TypeShardOffer }})
			rogue.Ask(keeper, message.TypeShardOffer, content.Offer{Proposal: w.proposeArtifact(author), Shards: everyShard})
			w.Run(time.Second)
			require.Zero(t, shards(keeper))

			author.Behave(sim.Behaviour{})
			w.eventually(10*time.Minute, "the keeper has the author's shards", func() bool { return shards(keeper) == 8 })
		})
	}
}

func TestShardsAreStillServedOnceTheProposalThatBroughtThemIsArchived(t *testing.T) {
	weeksLong(t)
	w := newWorld(t, sim.Config{Seed: 73})
	author := w.honest(1)[0]
	first, second := w.proposeArtifact(author), w.proposeArtifact(author)
	author.Behave(sim.Behaviour{Asks: func(_ *sim.Node, q *envelope.Envelope) bool {
		var offer content.Offer
		return q.Type() != message.TypeShardOffer || q.Decode(&offer) == nil && offer.Proposal == first
	}})
	keeper := w.honest(1)[0]
	w.eventually(time.Hour, "the keeper has the shards", func() bool { return shards(keeper) == 8 })
	require.NoError(t, author.Withdraw(ctx, first, ""))
	w.Run(time.Minute)
	author.Crash()
	w.Run(7 * day)
	w.fetches(w.grow(1, keepsNothing)[0], second, artifact)
}

func TestOtherManifestsForTheSameContentHideNoShards(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 74})
	nodes := w.honest(2)
	author, keeper := nodes[0], nodes[1]
	for _, p := range w.puppets(author, 6) {
		w.forge(p, erasure.Sum(artifact), 1, slices.Repeat(artifactShards(t)[:1], 11)...)
	}
	id := w.proposeArtifact(author)
	author.Crash()
	require.NoError(t, keeper.Restart())
	w.fetches(w.grow(1, keepsNothing)[0], id, artifact)
}

func TestRepairsDownloadNoMoreThanTheQuota(t *testing.T) {
	const quota, size = 8 << 20, 600 << 10
	w := newWorld(t, sim.Config{Seed: 75})
	rogue := w.honest(1)[0]
	w.grow(1, sim.NodeConfig{Config: valence.Config{ShardQuota: quota}})
	w.proposeArtifact(rogue)

	// Each manifest names one shard that the keeper holds, and one that is lost.
	list := content.ShardList{Available: everyShard[:11]}
	for _, p := range w.puppets(rogue, 5) {
		_, hashes := w.forge(p, erasure.Hash{1}, size, artifactShards(t)[0])
		list.Hashes = append(list.Hashes, hashes...)
	}
	downloads := 0
	rogue.Intercept(envelope.TypeShardQuery, func() []byte { return rogue.Say(envelope.TypeShardQueryResponse, list) })
	rogue.Intercept(message.TypeShardGet, func() []byte { downloads++; return nil })
	w.Run(2 * time.Hour)
	assert.Equal(t, 4, downloads, "the quota has room for the drafts of one repair")
}

type website struct{}

func (website) RoundTrip(*http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(bytes.NewReader(artifact))}, nil
}

// impatient gives up after its first write.
type impatient struct{ cancel func() }

func (i impatient) Write(p []byte) (int, error) {
	i.cancel()
	return len(p), nil
}

func TestAFetchByURLStopsWritingWhenItsContextEnds(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 76})
	via := w.honest(1)[0]
	reader := w.grow(1, sim.NodeConfig{Config: valence.Config{HTTP: &http.Client{Transport: website{}}}})[0]
	p := w.draft("Hosted")
	p.ContentHash, p.ContentSize, p.ContentURL = erasure.Sum(artifact), int64(len(artifact)), "http://127.0.0.1/artifact"
	id := must(w.puppets(via, 1)[0].Send(envelope.TypePropose, p)).ID()
	w.Run(2 * time.Second)
	w.fetches(reader, id, artifact)

	brief, cancel := context.WithCancel(ctx)
	defer cancel()
	assert.ErrorIs(t, reader.Fetch(brief, id, impatient{cancel}, nil), context.Canceled)
}

// silentSite calls asked, and answers no request.
type silentSite struct{ asked func() }

func (s silentSite) RoundTrip(r *http.Request) (*http.Response, error) {
	s.asked()
	<-r.Context().Done()
	return nil, r.Context().Err()
}

func TestCloseEndsAFetchByURL(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 77})
	via, site := w.honest(1)[0], &silentSite{}
	reader := w.grow(1, sim.NodeConfig{Config: valence.Config{HTTP: &http.Client{Transport: site}}})[0]
	p := w.draft("Hosted")
	p.ContentHash, p.ContentSize, p.ContentURL = erasure.Sum(artifact), int64(len(artifact)), "http://127.0.0.1/artifact"
	id := must(w.puppets(via, 1)[0].Send(envelope.TypePropose, p)).ID()
	w.Run(2 * time.Second)

	site.asked = func() { assert.NoError(t, reader.Close()) }
	assert.ErrorIs(t, reader.Fetch(ctx, id, io.Discard, nil), valence.ErrClosed)
}
