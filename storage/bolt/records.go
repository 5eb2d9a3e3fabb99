package bolt

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"strings"
	"sync/atomic"

	"go.etcd.io/bbolt"
	berrors "go.etcd.io/bbolt/errors"

	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/storage"
)

// Store is a [storage.Store] in a directory. Make one with [Open].
type Store struct {
	db     *bbolt.DB
	blobs  string
	closed atomic.Bool
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, value)
}

// seal puts a checksum of the key and the value after the value.
func seal(key, value []byte) []byte {
	sealed := append(make([]byte, 0, len(value)+crc32.Size), value...)
	return binary.BigEndian.AppendUint32(sealed, checksum(key, value))
}

func unseal(key, sealed []byte) ([]byte, error) {
	end := len(sealed) - crc32.Size
	if end < 0 || binary.BigEndian.Uint32(sealed[end:]) != checksum(key, sealed[:end]) {
		return nil, faults.Wrap(storage.ErrDamaged, "record %.60q fails its checksum", key)
	}
	return sealed[:end], nil
}

// transact runs an operation on the records, within db.View or db.Update.
func transact(within func(func(*bbolt.Tx) error) error, operation func(records *bbolt.Bucket) error) error {
	err := guard(func() error {
		return within(func(tx *bbolt.Tx) error { return operation(tx.Bucket(recordBucket)) })
	})
	if errors.Is(err, berrors.ErrDatabaseNotOpen) {
		return storage.ErrClosed
	}
	return err
}

// Get implements [storage.Store].
func (s *Store) Get(key string) (value []byte, err error) {
	err = transact(s.db.View, func(records *bbolt.Bucket) error {
		sealed := records.Get([]byte(key))
		if sealed == nil {
			return storage.ErrNotFound
		}
		mapped, err := unseal([]byte(key), sealed)
		value = bytes.Clone(mapped)
		return err
	})
	return value, err
}

// Scan implements [storage.Store].
func (s *Store) Scan(prefix string, visit func(key string, value []byte) error) error {
	return transact(s.db.View, func(records *bbolt.Bucket) error {
		cursor, start := records.Cursor(), []byte(prefix)
		for key, sealed := cursor.Seek(start); key != nil && bytes.HasPrefix(key, start); key, sealed = cursor.Next() {
			value, err := unseal(key, sealed)
			if err == nil {
				err = visit(string(key), bytes.Clone(value))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Write implements [storage.Store]. One call is one transaction.
func (s *Store) Write(changes []storage.Change) error {
	if err := storage.CheckChanges(changes); err != nil {
		return err
	}
	// bbolt splits pages only on commit, so inserts out of order cost the
	// square of their number.
	sorted := slices.Clone(changes)
	slices.SortStableFunc(sorted, func(a, b storage.Change) int { return strings.Compare(a.Key, b.Key) })
	return transact(s.db.Update, func(records *bbolt.Bucket) error {
		records.FillPercent = 0.9 // messages arrive mostly in key order
		count := records.Sequence()
		for _, change := range sorted {
			key := []byte(change.Key)
			if records.Get(key) != nil {
				count--
			}
			var err error
			if change.Delete {
				err = records.Delete(key)
			} else {
				err = records.Put(key, seal(key, change.Value))
				count++
			}
			if err != nil {
				return err
			}
		}
		return records.SetSequence(count)
	})
}

// Close implements [storage.Store].
func (s *Store) Close() error {
	s.closed.Store(true)
	return s.db.Close()
}
