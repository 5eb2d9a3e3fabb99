package backup

import (
	"archive/tar"
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/storage"
)

const (
	maxKeyFile = 4 << 10
	// maxValue is above the largest record, which is a snapshot of the ledger.
	maxValue   = 1 << 30
	batchBytes = 16 << 20
	// recordOverhead bounds the number of records in a batch.
	recordOverhead = 256
)

// ErrNotEmpty means that a Store has data already.
var ErrNotEmpty = errors.New("there is data here already, and a restore never replaces any")

// Target is where a backup is restored.
type Target struct {
	// Store must be empty.
	Store storage.Store
	// Last names the record without which the others do not open. It is written
	// only when all the rest has proved whole, together with Mark.
	Last string
	Mark storage.Change
	// SaveKey is given the key file, if the backup has one, just before that.
	SaveKey func(file []byte) error
}

// Read restores a backup. If it fails, it empties the Store again.
func Read(ctx context.Context, r io.Reader, to Target) error {
	blobs, err := to.Store.Blobs()
	if err == nil && len(blobs) > 0 {
		err = ErrNotEmpty
	}
	if err == nil {
		err = to.Store.Scan("", func(string, []byte) error { return ErrNotEmpty })
	}
	if err != nil {
		return err
	}
	if err := (&restorer{Target: to}).restore(watched{ctx, r}); err != nil {
		return errors.Join(err, erase(to.Store))
	}
	return nil
}

type restorer struct {
	Target
	keyFile []byte
	last    *storage.Change
}

// damaged blames the backup for what its decoding reports, but not for a failure
// of the reader beneath.
func damaged(err error) error {
	if err == nil || errors.As(err, new(readError)) {
		return err
	}
	return fmt.Errorf("%w: not a whole backup: %w", storage.ErrDamaged, err)
}

type readError struct{ error }

func (e readError) Unwrap() error { return e.error }

// marking passes on a Reader's failures as mark makes them.
type marking struct {
	io.Reader
	mark func(error) error
}

func (m marking) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // only a bare EOF is the end
		err = m.mark(err)
	}
	return n, err
}

func (s *restorer) restore(r io.Reader) error {
	unzipped, err := gzip.NewReader(marking{r, func(err error) error { return readError{err} }})
	if err != nil {
		return damaged(err)
	}
	entries := tar.NewReader(unzipped)
	if err := checkFormat(entries); err != nil {
		return err
	}
	for {
		header, err := entries.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return damaged(err)
		}
		if err := s.take(header, entries); err != nil {
			return err
		}
	}
	if _, err := io.Copy(io.Discard, unzipped); err != nil { // this checks the sum
		return damaged(err)
	}
	if s.last == nil {
		return damaged(errors.New("it has no node's records"))
	}
	if s.keyFile != nil {
		if err := s.SaveKey(s.keyFile); err != nil {
			return err
		}
	}
	return s.Store.Write([]storage.Change{*s.last, s.Mark})
}

func checkFormat(entries *tar.Reader) error {
	header, err := entries.Next()
	if err != nil {
		return damaged(err)
	}
	text, err := io.ReadAll(io.LimitReader(entries, 16))
	if err != nil {
		return damaged(err)
	}
	switch version, _ := strconv.Atoi(strings.TrimSpace(string(text))); {
	case header.Name != formatEntry || version < 1:
		return damaged(errors.New("it is some other archive"))
	case version > format:
		return faults.Wrap(storage.ErrNewerFormat, "a backup of format %d, this release reads up to %d", version, format)
	}
	return nil
}

func (s *restorer) take(header *tar.Header, entry io.Reader) (err error) {
	switch name, isBlob := strings.CutPrefix(header.Name, blobPrefix); {
	case header.Name == keyEntry && header.Size <= maxKeyFile:
		s.keyFile, err = io.ReadAll(entry)
		return damaged(err)
	case header.Name == recordsEntry:
		return s.takeRecords(bufio.NewReader(entry))
	case isBlob && storage.CheckBlobName(name) == nil:
		draft, err := s.Store.CreateBlob()
		if err != nil {
			return err
		}
		if _, err := io.Copy(draft, marking{entry, damaged}); err != nil {
			return errors.Join(err, draft.Close())
		}
		return draft.Commit(name)
	}
	return damaged(fmt.Errorf("it has an entry %.80q", header.Name))
}

func (s *restorer) takeRecords(r *bufio.Reader) error {
	var batch []storage.Change
	for size := 0; ; {
		if _, err := r.Peek(1); errors.Is(err, io.EOF) || size > batchBytes {
			if failure := s.Store.Write(batch); failure != nil || errors.Is(err, io.EOF) {
				return failure
			}
			batch, size = nil, 0
		}
		record, err := readRecord(r)
		switch {
		case err != nil:
			return damaged(err)
		case record.Key == s.Last:
			s.last = &record
		default:
			batch, size = append(batch, record), size+len(record.Value)+recordOverhead
		}
	}
}

func readRecord(r *bufio.Reader) (record storage.Change, err error) {
	key, err := readField(r, storage.MaxKeySize)
	if err != nil {
		return record, err
	}
	record.Key = string(key)
	if record.Value, err = readField(r, maxValue); err != nil {
		return record, err
	}
	return record, storage.CheckChanges([]storage.Change{record})
}

// readField grows with the bytes that come, not with the length that is claimed.
func readField(r *bufio.Reader, limit uint64) ([]byte, error) {
	size, err := binary.ReadUvarint(r)
	if err != nil {
		return nil, err
	}
	if size > limit {
		return nil, fmt.Errorf("a field of %d bytes, the limit is %d", size, limit)
	}
	field := bytes.NewBuffer(make([]byte, 0, min(size, 1<<20)+bytes.MinRead))
	_, err = io.CopyN(field, r, int64(size))
	return bytes.Clone(field.Bytes()), err
}

func erase(store storage.Store) error {
	var records []storage.Change
	err := store.Scan("", func(key string, _ []byte) error {
		records = append(records, storage.Change{Key: key, Delete: true})
		return nil
	})
	for batch := range slices.Chunk(records, batchBytes/recordOverhead) {
		err = errors.Join(err, store.Write(batch))
	}
	blobs, failure := store.Blobs()
	for _, name := range blobs {
		err = errors.Join(err, store.RemoveBlob(name))
	}
	return errors.Join(err, failure)
}
