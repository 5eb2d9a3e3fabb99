package bolt

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/valence-go/valence/internal/atomicfile"
	"github.com/valence-go/valence/storage"
)

const draftPrefix = ".draft-"

// prepareBlobs makes the folder, and removes the drafts that a crash left in it.
func (s *Store) prepareBlobs() error {
	if err := os.MkdirAll(s.blobs, 0o700); err != nil {
		return err
	}
	entries, err := os.ReadDir(s.blobs)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), draftPrefix) {
			err = errors.Join(err, os.Remove(filepath.Join(s.blobs, entry.Name())))
		}
	}
	return errors.Join(err, atomicfile.SyncDir(filepath.Dir(s.blobs)))
}

func (s *Store) blobPath(name string) (string, error) {
	if s.closed.Load() {
		return "", storage.ErrClosed
	}
	return filepath.Join(s.blobs, name), storage.CheckBlobName(name)
}

func missing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, storage.ErrBadName)
}

// CreateBlob implements [storage.Store].
func (s *Store) CreateBlob() (storage.Draft, error) {
	if s.closed.Load() {
		return nil, storage.ErrClosed
	}
	file, err := os.CreateTemp(s.blobs, draftPrefix)
	if err != nil {
		return nil, err
	}
	return &draft{blob: blob{file: file}, store: s}, nil
}

// OpenBlob implements [storage.Store].
func (s *Store) OpenBlob(name string) (storage.Blob, error) {
	path, err := s.blobPath(name)
	var file *os.File
	if err == nil {
		file, err = os.Open(path)
	}
	if missing(err) {
		return nil, storage.ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &blob{file: file, size: info.Size()}, nil
}

// RemoveBlob implements [storage.Store].
func (s *Store) RemoveBlob(name string) error {
	path, err := s.blobPath(name)
	if err == nil {
		err = os.Remove(path)
	}
	if missing(err) {
		return nil
	}
	return err
}

// Blobs implements [storage.Store].
func (s *Store) Blobs() ([]string, error) {
	if s.closed.Load() {
		return nil, storage.ErrClosed
	}
	entries, err := os.ReadDir(s.blobs)
	var names []string
	for _, entry := range entries {
		if storage.CheckBlobName(entry.Name()) == nil {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

type blob struct {
	file *os.File
	size int64
}

func (b *blob) Size() int64 { return b.size }

func (b *blob) ReadAt(p []byte, offset int64) (int, error) { return b.file.ReadAt(p, offset) }

func (b *blob) Close() error {
	if err := b.file.Close(); !errors.Is(err, fs.ErrClosed) {
		return err
	}
	return nil
}

type draft struct {
	blob
	store *Store
}

func (d *draft) Write(p []byte) (int, error) {
	n, err := d.file.Write(p)
	d.size += int64(n)
	return n, err
}

func (d *draft) Commit(name string) error {
	defer d.Close()
	path, err := d.store.blobPath(name)
	if err != nil {
		return err
	}
	if err := errors.Join(d.file.Sync(), d.file.Close()); err != nil {
		return err
	}
	return atomicfile.Rename(d.file.Name(), path)
}

func (d *draft) Close() error {
	closeErr := d.blob.Close()
	if err := os.Remove(d.file.Name()); !missing(err) {
		return errors.Join(closeErr, err)
	}
	return closeErr
}
