package bolt

import (
	"bytes"
	"encoding/binary"
	"os"

	"go.etcd.io/bbolt"

	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/storage"
)

// inspect checks the whole file without being able to write to it.
func inspect(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() || info.Size() == 0 {
		return faults.Wrap(storage.ErrDamaged, "%s is empty or is not a file", dbFile)
	}
	if err := checkTree(path); err != nil {
		return err
	}
	db, err := openFile(path, true)
	if err != nil {
		return err
	}
	defer db.Close()
	if info, err = os.Stat(path); err != nil { // now under the lock
		return err
	}
	return guard(func() error {
		return db.View(func(tx *bbolt.Tx) error {
			if info.Size() < tx.Size() {
				return faults.Wrap(storage.ErrDamaged, "%s has %d bytes, needs %d", dbFile, info.Size(), tx.Size())
			}
			if err := checkFormat(tx); err != nil {
				return err
			}
			return checkRecords(tx.Bucket(recordBucket))
		})
	})
}

func checkFormat(tx *bbolt.Tx) error {
	var format []byte
	if meta := tx.Bucket(metaBucket); meta != nil {
		format = meta.Get(formatKey)
	}
	if len(format) != 4 {
		return faults.Wrap(storage.ErrDamaged, "%s has no format version", dbFile)
	}
	if version := binary.BigEndian.Uint32(format); version > FormatVersion {
		return faults.Wrap(storage.ErrNewerFormat, "format %d, this release reads up to %d", version, FormatVersion)
	}
	return nil
}

// checkRecords finds records that changed, by their checksums, and records
// that vanished, by the count that the bucket's sequence holds.
func checkRecords(records *bbolt.Bucket) error {
	if records == nil {
		return faults.Wrap(storage.ErrDamaged, "%s has no records", dbFile)
	}
	var previous []byte
	var count uint64
	err := records.ForEach(func(key, sealed []byte) error {
		if len(key) > bbolt.MaxKeySize { // quoting it would copy all that it claims to be
			return faults.Wrap(storage.ErrDamaged, "a record's key has %d bytes", len(key))
		}
		if bytes.Compare(previous, key) >= 0 || records.Get(key) == nil {
			return faults.Wrap(storage.ErrDamaged, "record %.60q is out of order", key)
		}
		previous, count = key, count+1
		_, err := unseal(key, sealed)
		return err
	})
	if err == nil && count != records.Sequence() {
		err = faults.Wrap(storage.ErrDamaged, "%d records, %d were written", count, records.Sequence())
	}
	return err
}
