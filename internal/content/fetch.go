package content

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/plain"
	"github.com/valence-go/valence/storage"
)

// ErrUnavailable means that no source has the content of a proposal.
var ErrUnavailable = errors.New("the content is not available")

// Doer sends HTTP requests, as *http.Client does.
type Doer interface {
	Do(*http.Request) (*http.Response, error)
}

// Fetch writes the content of the proposal to w: from the proposal itself, from
// shards, or else from its URL.
func (c Client) Fetch(ctx context.Context, id envelope.ID, p *governance.Proposal, w io.Writer, report Reporter) error {
	if p.ContentInline != nil || p.ContentSize == 0 {
		_, err := w.Write(p.ContentInline)
		return err
	}
	failure := errors.New("the proposal has neither inline content nor shards")
	if p.ContentShards != nil {
		shards := &shardSet{}
		defer shards.close()
		failure = c.gather(ctx, id, p, shards, report)
		if failure == nil {
			readers := shards.readers(len(p.ContentShards.ShardHashes))
			return erasure.Rebuild(ctx, w, *p.ContentShards, p.ContentHash, p.ContentSize, readers, report.stage(storage.StageRebuilding))
		}
		if !errors.As(failure, new(*erasure.TooFewShardsError)) {
			return failure
		}
	}
	if p.ContentURL != "" {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(c.Service.rig.Context, cancel)()
		draft, err := c.download(ctx, p, report)
		if err != nil && c.Service.rig.Closing() {
			return loop.ErrStopped
		}
		if err == nil {
			defer discard(draft)
			_, err = io.Copy(w, &watchedReader{ctx: ctx, Reader: readAll(draft), report: func(_, _ int64) {}})
			return err
		}
		failure = faults.Join(failure, fmt.Errorf("content_url %q: %w", plain.Clip(p.ContentURL, 200), err))
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, failure)
}

func (c Client) gather(ctx context.Context, id envelope.ID, p *governance.Proposal, into *shardSet, report Reporter) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	return follow(ctx, c.Driver, report.stage(storage.StageDownloading), func(m *meter, done func(error)) {
		it := c.Service.items[id]
		if it == nil { // archived here, but perhaps not yet everywhere
			state, _ := c.Service.Book.Proposal(id)
			it = &item{Manifest: p.ContentShards, proposal: id, author: state.Identity, content: p.ContentHash}
		}
		c.Service.gather(ctx, it, into, m, done)
	})
}

// download fetches the content's URL, reading no more than its size.
func (c Client) download(ctx context.Context, p *governance.Proposal, report Reporter) (storage.Draft, error) {
	if c.HTTP == nil {
		return nil, errors.New("the node has no HTTP client")
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, p.ContentURL, nil)
	if err != nil || request.URL.Scheme != "http" && request.URL.Scheme != "https" {
		return nil, errors.New("it is not an HTTP address")
	}
	response, err := c.HTTP.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { discard(response.Body) }()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("HTTP status %d", response.StatusCode)
	}
	body := &watchedReader{ctx: ctx, Reader: response.Body, report: report.stage(storage.StageDownloading), total: p.ContentSize}
	draft, err := receive(c.Service.rig.Store, body, p.ContentSize, p.ContentHash, nil)
	if errors.Is(err, errBadShard) {
		err = erasure.ErrContentHash
	}
	return draft, err
}
