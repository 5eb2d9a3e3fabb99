package content

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/storage"
)

// Client is the blocking side of a Service. Its methods run on the host's
// goroutine, since they read and write the host's streams.
type Client struct {
	Service *Service
	Driver  loop.Driver
	// HTTP fetches a content_url. If it is nil, none is ever fetched.
	HTTP Doer
}

// Upload is content to be proposed.
type Upload struct {
	Content io.Reader
	Coding  erasure.Coding
	Report  Reporter
}

// Propose fills in the content fields of p, has publish sign and send it, and
// spreads its shards. The shards are durable before the proposal is signed.
func (c Client) Propose(ctx context.Context, p *governance.Proposal, u Upload, publish func(done func(envelope.ID, error))) (envelope.ID, error) {
	source := &watchedReader{ctx: ctx, Reader: u.Content, report: u.Report.stage(storage.StageReading)}
	head, err := io.ReadAll(io.LimitReader(source, governance.MaxInline+1))
	if err != nil {
		return envelope.ID{}, err
	}
	if len(head) <= governance.MaxInline {
		p.ContentInline, p.ContentHash, p.ContentSize = head, erasure.Sum(head), int64(len(head))
		return loop.Await(ctx, c.Driver, publish)
	}
	shards, err := c.shard(ctx, p, io.MultiReader(bytes.NewReader(head), source), u)
	defer func() {
		for _, shard := range shards {
			discard(shard)
		}
	}()
	if err != nil {
		return envelope.ID{}, err
	}
	id, err := c.publishSharded(ctx, p.ContentShards, shards, publish)
	if err != nil {
		return id, err
	}
	// The proposal stands now, whatever comes of this: the node goes on
	// spreading by itself.
	_ = follow(ctx, c.Driver, u.Report.stage(storage.StageSpreading), func(m *meter, done func(error)) {
		if it := c.Service.items[id]; it != nil && it.care != nil {
			c.Service.audit(it, m, func() { done(nil) })
		} else {
			done(nil)
		}
	})
	return id, nil
}

// shard spools the content, since its size sets where each shard begins.
func (c Client) shard(ctx context.Context, p *governance.Proposal, content io.Reader, u Upload) (shards []storage.Draft, err error) {
	store := c.Service.rig.Store
	spool, err := store.CreateBlob()
	if err != nil {
		return nil, fmt.Errorf("store the content: %w", err)
	}
	defer discard(spool)
	if p.ContentSize, err = io.CopyBuffer(writerFunc(spool.Write), content, make([]byte, 256<<10)); err != nil {
		return nil, fmt.Errorf("store the content: %w", err)
	}
	data, parity := u.Coding.Shards()
	writers := make([]io.Writer, data+parity)
	for i := range writers {
		shard, err := store.CreateBlob()
		if err != nil {
			return shards, fmt.Errorf("store the shards: %w", err)
		}
		shards, writers[i] = append(shards, shard), shard
	}
	manifest, hash, err := erasure.Encode(ctx, u.Coding, spool, p.ContentSize, writers, u.Report.stage(storage.StageSharding))
	p.ContentShards, p.ContentHash = &manifest, hash
	return shards, err
}

// publishSharded commits the shards and publishes. The shelf needs them
// meanwhile, so they are deleted again if the proposal is refused.
func (c Client) publishSharded(ctx context.Context, m *erasure.Manifest, shards []storage.Draft, publish func(func(envelope.ID, error))) (envelope.ID, error) {
	s := c.Service
	c.Driver.Post(func() { s.shelf.need(m.ShardHashes) })
	committed := 0
	var err error
	for ; committed < len(shards); committed++ {
		if err = shards[committed].Commit(blobName(m.ShardHashes[committed])); err != nil {
			err = fmt.Errorf("store the shards: %w", err)
			break
		}
	}
	return loop.Await(context.WithoutCancel(ctx), c.Driver, func(done func(envelope.ID, error)) {
		for _, hash := range m.ShardHashes[:committed] {
			s.shelf.add(hash, m.ShardSize, s.self())
		}
		finish := func(id envelope.ID, err error) {
			s.shelf.release(m.ShardHashes)
			done(id, err)
		}
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			finish(envelope.ID{}, err)
		} else {
			publish(finish)
		}
	})
}

// watchedReader reports what has been read, and stops when its context ends.
type watchedReader struct {
	io.Reader
	ctx         context.Context
	report      func(done, total int64)
	read, total int64
	stalls      int
}

func (r *watchedReader) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := r.Reader.Read(p)
	if r.read += int64(n); n > 0 {
		r.stalls = 0
		r.report(r.read, r.total)
	} else if r.stalls++; err == nil && r.stalls > 100 {
		err = io.ErrNoProgress
	}
	if err != nil && err != io.EOF { //nolint:errorlint // io.EOF is never wrapped
		err = fmt.Errorf("read the content: %w", err)
	}
	return n, err
}
