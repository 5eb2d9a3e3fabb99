package valence

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/atomicfile"
	"github.com/valence-go/valence/internal/backup"
	"github.com/valence-go/valence/internal/core"
	"github.com/valence-go/valence/internal/loop"
)

// ErrNotEmpty means that [Restore] was given a place that has data or a key.
var ErrNotEmpty = backup.ErrNotEmpty

// Backup writes all that the node has stored to w, while it goes on running. The
// backup holds the node's secret key if that is kept in Config.Dir, and never a
// consensus key. For a moment the Store needs room for a copy of its records.
func (n *Node) Backup(ctx context.Context, w io.Writer) error {
	if w == nil {
		return wrap("back up", errors.New("the writer is nil"))
	}
	id := n.ID()
	if err := loop.Do(ctx, n.driver, n.core.Save); err != nil {
		return wrap("back up", err)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(n.core.Rig.Context, func() { cancel(ErrClosed) })()
	err := backup.Write(ctx, w, n.core.Rig.Store, func() ([]byte, error) { return n.keys.file(id) })
	if err != nil && n.core.Rig.Closing() {
		err = ErrClosed
	}
	return wrap("back up", err)
}

// file returns the key file, if there is one and it is still that of id.
func (f *keyFiles) file(id identity.ID) ([]byte, error) {
	if f == nil {
		return nil, nil
	}
	file, err := os.ReadFile(f.current)
	if err != nil {
		return nil, err
	}
	keys, err := f.load()
	if err == nil && (len(keys) > 1 || keys[0].ID() != id) {
		err = errors.New("the key is being rotated; try again once it has been")
	}
	return file, err
}

// Restore fills an empty Config.Dir, or Config.Store, from what [Node.Backup]
// wrote. [Open] then starts the node with the same Config. A backup that is cut
// short or changed gives [storage.ErrDamaged], and leaves no data behind.
//
// Stop the node that was backed up before you open this one. It may have signed
// more since, so a restored arbiter or validator only follows until consensus has
// passed the time at which it was opened. Config.SignAfterRestore lifts that guard.
func Restore(ctx context.Context, config Config, r io.Reader) error {
	return wrap("restore", restore(ctx, &config, r))
}

func restore(ctx context.Context, config *Config, r io.Reader) error {
	if r == nil {
		return errors.New("the reader is nil")
	}
	if config.Dir == "" && config.Store == nil {
		return &ConfigError{"Dir", errors.New("is empty, and there is no Store")}
	}
	path, saved := keyFilesIn(config.Dir).current, false
	if config.Dir != "" && config.Key == nil {
		if _, err := os.Lstat(path); err == nil {
			return fmt.Errorf("%w: %s", ErrNotEmpty, path)
		}
	}
	saveKey := func(file []byte) error {
		switch {
		case config.Key != nil:
			return nil
		case config.Dir == "":
			return &ConfigError{"Dir", errors.New("is empty, so there is no place for the backup's key; set it, or Config.Key")}
		}
		err := os.MkdirAll(config.Dir, 0o700)
		if err == nil {
			err = atomicfile.Create(path, file)
		}
		saved = err == nil
		return err
	}
	var n Node
	store, err := n.openStore(config)
	if err != nil {
		return err
	}
	if err = backup.Read(ctx, r, core.RestoreTo(store, saveKey)); err != nil && saved {
		// Beside an empty Store, the key would open as the old node with no memory and no guard.
		err = errors.Join(err, os.Remove(path))
	}
	return errors.Join(err, n.closeStore())
}
