// Package atomicfile makes files appear whole or not at all, even across a crash.
package atomicfile

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
)

// Create writes a new file that only its owner can read.
// It fails with fs.ErrExist rather than replace one.
func Create(path string, data []byte) error {
	temp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	_, err = temp.Write(data)
	if err = errors.Join(err, temp.Sync(), temp.Close()); err != nil {
		return err
	}
	err = os.Link(temp.Name(), path)
	if err != nil && !errors.Is(err, os.ErrExist) {
		// Some file systems have no hard links.
		if _, missing := os.Lstat(path); errors.Is(missing, os.ErrNotExist) {
			return Rename(temp.Name(), path)
		}
	}
	if err != nil {
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// Rename moves a file over another, and returns once the move is durable.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return SyncDir(filepath.Dir(to))
}

// SyncDir makes the names in a directory durable. Windows has no such call.
func SyncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
