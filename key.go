package valence

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/atomicfile"
	"github.com/valence-go/valence/internal/core"
	"github.com/valence-go/valence/storage"
)

// ErrKeyMissing means that there is stored data but no key for it. The node does
// not make a new one, since that would be a new identity.
var ErrKeyMissing = errors.New("there is stored data, but its key is missing")

// keyFiles is where a node keeps its key. During a rotation the next key is
// beside it, and the stored messages say which of the two is current.
type keyFiles struct{ current, next string }

func keyFilesIn(dir string) *keyFiles {
	return &keyFiles{filepath.Join(dir, "identity.key"), filepath.Join(dir, "identity.next.key")}
}

// openKeys returns the keys that the node may have to run under.
func (n *Node) openKeys(config *Config, store storage.Store) ([]identity.Signer, error) {
	if config.Key != nil {
		return []identity.Signer{config.Key}, nil
	}
	missing := errors.New("Config.Key and Config.Dir are both empty")
	if config.Dir != "" {
		n.keys = keyFilesIn(config.Dir)
		keys, err := n.keys.load()
		if !errors.Is(err, fs.ErrNotExist) {
			return keys, err
		}
		missing = fmt.Errorf("restore %s, or use another directory for a new identity", n.keys.current)
	}
	used, err := core.Used(store)
	if used {
		return nil, fmt.Errorf("%w: %w", ErrKeyMissing, missing)
	}
	key := identity.Generate()
	if err == nil && n.keys != nil {
		if err = os.MkdirAll(config.Dir, 0o700); err == nil {
			err = key.Save(n.keys.current)
		}
	}
	return []identity.Signer{key}, err
}

func (f *keyFiles) load() ([]identity.Signer, error) {
	key, err := identity.Load(f.current)
	if err != nil {
		return nil, err
	}
	next, err := identity.Load(f.next)
	if errors.Is(err, fs.ErrNotExist) {
		return []identity.Signer{key}, nil
	}
	return []identity.Signer{key, next}, err
}

// settleKey finishes or undoes, in the key files, a rotation that was begun.
func (n *Node) settleKey() error {
	id, err := ask(context.Background(), n, func(c *core.Node) (identity.ID, error) { return c.Rig.Key.ID(), nil })
	if err != nil {
		return err
	}
	if n.id.Store(&id); n.keys == nil {
		return nil
	}
	switch next, err := identity.Load(n.keys.next); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case next.ID() == id:
		return atomicfile.Rename(n.keys.next, n.keys.current)
	}
	return os.Remove(n.keys.next)
}

// Rotate hands the node's identity, with its reputation, votes, proposals and
// tenure, to a new key, and connects again under that key. The node's addresses
// change with it. A rotation cannot be undone.
//
// If the node keeps its key in Dir, next may be nil for a random key, and
// otherwise must be an [*identity.Key]. If the host supplies the key, it saves
// next before the call and gives it to [Open] from then on.
func (n *Node) Rotate(ctx context.Context, next identity.Signer) error {
	n.life.Lock()
	defer n.life.Unlock()
	if next == nil && n.keys != nil {
		next = identity.Generate()
	}
	savable, _ := next.(*identity.Key)
	if next == nil || next.ID().IsZero() || n.keys != nil && savable == nil {
		return errors.New("valence: rotate: needs a key that the host keeps, or one that can be saved in Config.Dir")
	}
	signed, err := n.core.Rotate(ctx, next, func() error {
		if n.keys == nil {
			return nil
		}
		return savable.Save(n.keys.next)
	})
	// After a failed write the next key stays, in case the write took effect
	// all the same. The next Open settles it.
	if signed {
		err = errors.Join(err, n.settleKey())
	}
	if errors.Is(err, fs.ErrExist) {
		err = fmt.Errorf("an earlier rotation failed, so open the node again first: %w", err)
	}
	return wrap("rotate", err)
}

func wrap(action string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("valence: %s: %w", action, err)
}
