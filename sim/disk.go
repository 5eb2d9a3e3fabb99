package sim

import (
	"context"
	"errors"
	"io"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/storage"
)

// ErrDisk is how a failing disk refuses a write.
var ErrDisk = errors.New("sim: the disk has failed")

// FailWrites has the node's disk refuse every write, or work again.
func (n *Node) FailWrites(failing bool) { n.disk.failing = failing }

// DeleteShards removes the shards from the node's disk, without its knowledge.
func (n *Node) DeleteShards() error {
	names, err := n.disk.Blobs()
	for _, name := range names {
		err = errors.Join(err, n.disk.RemoveBlob(name))
	}
	return err
}

// Restore crashes the node, gives it a new disk with what [valence.Node.Backup]
// wrote, and starts it again.
func (n *Node) Restore(backup io.Reader) error {
	fresh := storage.NewMemory()
	if err := valence.Restore(context.Background(), valence.Config{Store: fresh}, backup); err != nil {
		return err
	}
	n.Crash()
	n.disk = &disk{Memory: fresh, node: n}
	return n.Restart()
}

// disk is a Store that can fail or lie.
type disk struct {
	*storage.Memory
	node    *Node
	failing bool
}

func (d *disk) Write(changes []storage.Change) error {
	if d.failing {
		return ErrDisk
	}
	return d.Memory.Write(changes)
}

func (d *disk) CreateBlob() (storage.Draft, error) {
	if d.failing {
		return nil, ErrDisk
	}
	return d.Memory.CreateBlob()
}

func (d *disk) OpenBlob(name string) (storage.Blob, error) {
	blob, err := d.Memory.OpenBlob(name)
	if err == nil && d.node.behaviour.LosesShards {
		blob = hollow{blob}
	}
	return blob, err
}

// hollow is a blob that has kept its size and nothing else.
type hollow struct{ storage.Blob }

func (h hollow) ReadAt(p []byte, offset int64) (int, error) {
	n, err := h.Blob.ReadAt(p, offset)
	clear(p[:n])
	return n, err
}
