package cli

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// WriteFile gives path what write produces, and leaves it as it was if write fails.
func WriteFile(path string, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	mode := os.FileMode(0o666)
	if info, err := os.Stat(path); err == nil {
		if mode = info.Mode(); !mode.IsRegular() { // a device or a pipe is not to be replaced
			return writeTo(path, os.O_WRONLY, 0, write)
		}
	}
	temp := filepath.Join(filepath.Dir(path), fmt.Sprintf(".partial-%x", rand.Uint64()))
	defer os.Remove(temp)
	if err := writeTo(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode, write); err != nil {
		if failed, ok := errors.AsType[*os.PathError](err); ok && failed.Path == temp {
			failed.Path = path
		}
		return err
	}
	return os.Rename(temp, path)
}

func writeTo(path string, flags int, mode os.FileMode, write func(io.Writer) error) error {
	file, err := os.OpenFile(path, flags, mode)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}
