// Package bolt is the default [storage.Store]. It keeps records in one bbolt
// file, each with a checksum, and blobs as files beside it.
//
// A directory that is locked, damaged or from a later release is an error, and
// is left as it was found.
package bolt

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"syscall"
	"time"

	"go.etcd.io/bbolt"
	berrors "go.etcd.io/bbolt/errors"

	"github.com/valence-go/valence/internal/atomicfile"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/storage"
)

// FormatVersion is the layout of the directory that this release writes.
const FormatVersion = 1

const (
	dbFile  = "valence.db"
	blobDir = "blobs"
	// lockWait lets a process that is just exiting release its lock.
	lockWait = 300 * time.Millisecond
)

var (
	metaBucket, recordBucket = []byte("meta"), []byte("records")
	formatKey                = []byte("format")
)

// exists reports whether dir holds a store, sound or not.
func exists(dir string) bool {
	_, err := os.Lstat(filepath.Join(dir, dbFile))
	return err == nil
}

// Open opens the store in dir, and makes both if they are missing. It reads
// every record once, so that damage shows before anything is written.
// Its errors wrap [storage.ErrLocked], [storage.ErrDamaged] or
// [storage.ErrNewerFormat] where one of those is the cause.
func Open(dir string) (*Store, error) {
	s, err := open(dir)
	if err != nil {
		return nil, fmt.Errorf("open store in %s: %w", dir, err)
	}
	return s, nil
}

func open(dir string) (*Store, error) {
	path := filepath.Join(dir, dbFile)
	if !exists(dir) {
		if err := create(dir, path); err != nil {
			return nil, err
		}
	}
	if err := inspect(path); err != nil {
		return nil, err
	}
	db, err := openFile(path, false)
	if err != nil {
		return nil, err
	}
	s := &Store{db: db, blobs: filepath.Join(dir, blobDir)}
	if err := s.prepareBlobs(); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

// create builds the file elsewhere and then gives it its name, so a file with
// that name is never merely unfinished.
func create(dir, path string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	if blobs, _ := os.ReadDir(filepath.Join(dir, blobDir)); len(blobs) > 0 {
		return faults.Wrap(storage.ErrDamaged, "%s is missing, but %s is not empty", dbFile, blobDir)
	}
	scratch, err := os.MkdirTemp(dir, ".new-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	draft := filepath.Join(scratch, dbFile)
	db, err := bbolt.Open(draft, 0o600, &bbolt.Options{NoSync: true, NoGrowSync: true})
	if err != nil {
		return err
	}
	if err := errors.Join(db.Update(initialize), db.Close()); err != nil {
		return err
	}
	empty, err := os.ReadFile(draft)
	if err == nil {
		err = atomicfile.Create(path, empty)
	}
	if errors.Is(err, fs.ErrExist) {
		return nil // another process was first
	}
	return err
}

func initialize(tx *bbolt.Tx) error {
	meta, err := tx.CreateBucket(metaBucket)
	if err != nil {
		return err
	}
	_, err = tx.CreateBucket(recordBucket)
	return errors.Join(err, meta.Put(formatKey, binary.BigEndian.AppendUint32(nil, FormatVersion)))
}

func openFile(path string, readOnly bool) (*bbolt.DB, error) {
	return openWith(path, &bbolt.Options{ReadOnly: readOnly, PreLoadFreelist: true, FreelistType: bbolt.FreelistMapType})
}

func openWith(path string, options *bbolt.Options) (db *bbolt.DB, err error) {
	var file *os.File
	options.Timeout = lockWait
	options.OpenFile = func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
		file, err = os.OpenFile(name, flag, mode)
		return file, err
	}
	err = guard(func() (err error) {
		db, err = bbolt.Open(path, 0o600, options)
		return err
	})
	if errors.Is(err, storage.ErrDamaged) && file != nil { // bbolt panicked, and still has the file
		release(file)
	}
	_, system := errors.AsType[syscall.Errno](err)
	switch {
	case errors.Is(err, berrors.ErrTimeout):
		return nil, storage.ErrLocked
	case err != nil && !system && !errors.Is(err, storage.ErrDamaged):
		return nil, faults.Wrap(storage.ErrDamaged, "%s: %v", dbFile, err)
	}
	return db, err
}

// guard turns the panic or memory fault with which bbolt meets a damaged page
// into an error.
func guard(operation func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = faults.Wrap(storage.ErrDamaged, "%s: %.200v", dbFile, cause)
		}
	}()
	return operation()
}
