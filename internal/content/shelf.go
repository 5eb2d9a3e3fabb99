package content

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/storage"
)

const blobPrefix = "shard-"

func blobName(hash erasure.Hash) string { return blobPrefix + hash.String() }

func shardOfBlob(name string) (hash erasure.Hash, ok bool) {
	text, ok := strings.CutPrefix(name, blobPrefix)
	return hash, ok && hash.UnmarshalText([]byte(text)) == nil
}

// shelf accounts for the shards on disk. Proposals can share a shard, so one is
// deleted only when none needs it.
type shelf struct {
	rig      *rig.Rig
	held     map[erasure.Hash]holding
	needs    map[erasure.Hash]int
	byAuthor map[identity.ID]int64
	bytes    int64
	// measured holds the sizes of the shards found at the start. Any manifest can
	// name a shard, so the size that one gives is proved only by a transfer.
	measured map[erasure.Hash]int64
	// spared holds the shards that would have been deleted, but for doubt about the
	// clock. One that was found at the start is on disk without being held.
	spared      map[erasure.Hash]bool
	doubtsClock func() bool
}

type holding struct {
	size   int64
	author identity.ID
}

func newShelf(r *rig.Rig, doubtsClock func() bool) shelf {
	return shelf{
		rig: r, held: map[erasure.Hash]holding{}, needs: map[erasure.Hash]int{}, byAuthor: map[identity.ID]int64{},
		measured: map[erasure.Hash]int64{}, spared: map[erasure.Hash]bool{}, doubtsClock: doubtsClock,
	}
}

func (s *shelf) has(hash erasure.Hash) bool {
	_, ok := s.held[hash]
	return ok
}

// measure reads the disk, so it runs only before the node starts.
func (s *shelf) measure(hash erasure.Hash) {
	if blob, err := s.rig.Store.OpenBlob(blobName(hash)); err == nil {
		s.measured[hash] = blob.Size()
		discard(blob)
	}
}

func (s *shelf) add(hash erasure.Hash, size int64, author identity.ID) {
	if measured, ok := s.measured[hash]; ok {
		size = measured
		delete(s.measured, hash)
	}
	if !s.has(hash) {
		s.held[hash] = holding{size, author}
		s.charge(author, size)
	}
}

func (s *shelf) charge(author identity.ID, size int64) {
	s.bytes += size
	if s.byAuthor[author] += size; s.byAuthor[author] == 0 {
		delete(s.byAuthor, author)
	}
}

func (s *shelf) need(hashes []erasure.Hash) {
	for _, hash := range hashes {
		s.needs[hash]++
	}
}

func (s *shelf) release(hashes []erasure.Hash) {
	for _, hash := range hashes {
		if s.needs[hash]--; s.needs[hash] == 0 {
			delete(s.needs, hash)
			s.sweep(hash)
		}
	}
}

// sweep deletes a shard if it is held and nothing needs it.
func (s *shelf) sweep(hash erasure.Hash) {
	if s.has(hash) && s.needs[hash] == 0 {
		s.retire(hash)
	}
}

// retire deletes a shard that nothing needs, unless a wrong clock may be why.
func (s *shelf) retire(hash erasure.Hash) {
	if s.doubtsClock() {
		s.spared[hash] = true
	} else {
		s.erase(hash)
	}
}

func (s *shelf) sweepSpared() {
	if len(s.spared) == 0 || s.doubtsClock() {
		return
	}
	for _, hash := range slices.SortedFunc(maps.Keys(s.spared), func(a, b erasure.Hash) int { return bytes.Compare(a[:], b[:]) }) {
		if delete(s.spared, hash); s.needs[hash] == 0 {
			s.erase(hash)
		}
	}
}

func (s *shelf) erase(hash erasure.Hash) {
	delete(s.spared, hash)
	delete(s.measured, hash)
	if h, ok := s.held[hash]; ok {
		delete(s.held, hash)
		s.charge(h.author, -h.size)
	}
	s.rig.Go(func() {
		if err := s.rig.Store.RemoveBlob(blobName(hash)); err != nil {
			s.rig.Log.Warn("cannot delete a shard", "shard", hash.String(), "error", err)
		}
	}, func() {})
}

// open checks a held shard against its hash. It gives nil, and forgets the
// shard, if the disk has lost or changed it.
func (s *shelf) open(hash erasure.Hash, done func(storage.Blob)) {
	var (
		blob storage.Blob
		err  error
	)
	s.rig.Go(func() { blob, err = openChecked(s.rig.Store, hash) }, func() {
		// Any other failure may pass, and the shard may be the only copy.
		if errors.Is(err, erasure.ErrContentHash) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, storage.ErrNotFound) {
			s.rig.Log.Warn("a stored shard is damaged", "shard", hash.String(), "error", err)
			s.erase(hash)
		}
		done(blob)
	})
}

func openChecked(store storage.Store, hash erasure.Hash) (storage.Blob, error) {
	blob, err := store.OpenBlob(blobName(hash))
	if err != nil {
		return nil, err
	}
	if err := copyChecked(io.Discard, readAll(blob), blob.Size(), hash); err != nil {
		discard(blob)
		return nil, err
	}
	return blob, nil
}

// copyChecked copies exactly size bytes, and fails if they do not have the hash.
func copyChecked(w io.Writer, r io.Reader, size int64, want erasure.Hash) error {
	hash := sha256.New()
	buffer := make([]byte, max(1, min(size, 256<<10)))
	n, err := io.CopyBuffer(io.MultiWriter(hash, w), io.LimitReader(r, size), buffer)
	switch {
	case err != nil:
		return err
	case n < size:
		return io.ErrUnexpectedEOF
	case erasure.Hash(hash.Sum(nil)) != want:
		return erasure.ErrContentHash
	}
	return nil
}

func readAll(blob storage.Blob) io.Reader { return io.NewSectionReader(blob, 0, blob.Size()) }

// discard closes something that was only read, or is being thrown away.
func discard(c io.Closer) {
	if c != nil {
		_ = c.Close()
	}
}
