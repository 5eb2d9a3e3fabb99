package content

import (
	"context"
	"errors"
	"io"

	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/storage"
)

// ShardGet is the payload of SHARD_GET.
type ShardGet struct {
	Shard erasure.Hash `json:"shard_hash"`
}

// ShardData is the payload of SHARD_DATA. If Found, the shard follows the
// envelope as Size raw bytes.
type ShardData struct {
	Found bool  `json:"found"`
	Size  int64 `json:"size"`
}

var (
	errNotHeld  = errors.New("the peer does not hold the shard")
	errBadShard = errors.New("the shard does not match its hash")
)

func (s *Service) sendShard(_ identity.ID, get *ShardGet, respond peering.Respond) {
	if !s.shelf.has(get.Shard) {
		respond.With(message.TypeShardData, ShardData{})
		return
	}
	respond(func(int) (peering.Reply, error) {
		blob, err := s.rig.Store.OpenBlob(blobName(get.Shard))
		if err != nil {
			s.rig.Post(func() { s.shelf.open(get.Shard, func(b storage.Blob) { discard(b) }) })
			return peering.Reply{}, err
		}
		body := struct {
			io.Reader
			io.Closer
		}{readAll(blob), blob}
		return peering.Reply{Type: message.TypeShardData, Payload: ShardData{true, blob.Size()}, Body: body}, nil
	})
}

// download fetches one shard into a draft and checks it. m may be nil.
func (s *Service) download(ctx context.Context, peer identity.ID, it *item, index int, m *meter, done func(storage.Draft, error)) {
	hash := it.ShardHashes[index]
	query := peering.Query{Protocol: gossip.ProtocolShard, Type: message.TypeShardGet, Payload: ShardGet{hash}}
	peering.Call(s.Peers, peer, query, message.TypeShardData, func(data *ShardData, body io.ReadCloser, err error) {
		var draft storage.Draft
		s.rig.Go(func() {
			defer discard(body)
			switch {
			case err != nil:
			case !data.Found || body == nil:
				err = errNotHeld
			case data.Size != it.ShardSize:
				err = errBadShard
			default:
				defer context.AfterFunc(ctx, func() { discard(body) })()
				defer context.AfterFunc(s.rig.Context, func() { discard(body) })()
				draft, err = receive(s.rig.Store, body, it.ShardSize, hash, m)
			}
		}, func() {
			if errors.Is(err, errBadShard) {
				s.rig.Drop(gossip.DropBadShard, peer, err)
			}
			done(draft, err)
		})
	})
}

// diskError is a failure of the local Store, which another peer will not mend.
type diskError struct{ error }

func (e diskError) Unwrap() error { return e.error }

func receive(store storage.Store, body io.Reader, size int64, hash erasure.Hash, m *meter) (storage.Draft, error) {
	draft, err := store.CreateBlob()
	if err != nil {
		return nil, diskError{err}
	}
	var written int64
	err = copyChecked(writerFunc(func(p []byte) (int, error) {
		n, err := draft.Write(p)
		written += int64(n)
		m.add(int64(n))
		if err != nil {
			err = diskError{err}
		}
		return n, err
	}), body, size, hash)
	if err == nil {
		return draft, nil
	}
	m.add(-written)
	discard(draft)
	if errors.Is(err, erasure.ErrContentHash) {
		err = errBadShard
	}
	return nil, err
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }
