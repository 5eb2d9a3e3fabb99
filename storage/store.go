package storage

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/valence-go/valence/internal/faults"
)

// Store is a node's durable memory: small records in key order, and large
// blobs by name. It does not interpret either. Its methods are safe for
// concurrent use.
type Store interface {
	// Get returns the value at key, or ErrNotFound. The caller may keep the
	// value but does not change it.
	Get(key string) ([]byte, error)

	// Scan calls visit for each record whose key starts with prefix, in byte
	// order, and stops at the first error, which it returns. It sees all of a
	// Write or none of it. The visitor may keep the value but does not change
	// it, and does not call the Store.
	Scan(prefix string, visit func(key string, value []byte) error) error

	// Write applies every change in order, or none. When it returns nil the
	// changes survive a crash. The Store may keep the values, but not the
	// slice of changes.
	Write(changes []Change) error

	// CreateBlob starts an empty blob that has no name yet.
	CreateBlob() (Draft, error)

	// OpenBlob returns the named blob, or ErrNotFound.
	OpenBlob(name string) (Blob, error)

	// RemoveBlob deletes the named blob, if there is one.
	RemoveBlob(name string) error

	// Blobs returns the names of all blobs, sorted.
	Blobs() ([]string, error)

	// Close releases the Store, and may be called twice. After it, the other
	// methods return ErrClosed.
	Close() error
}

// Change sets or deletes one record. A key has 1 to MaxKeySize bytes, of any
// value.
type Change struct {
	Key    string
	Value  []byte
	Delete bool
}

// MaxKeySize is the longest key that a Store must accept.
const MaxKeySize = 512

// Blob reads a stored run of bytes.
type Blob interface {
	io.ReaderAt
	io.Closer
	Size() int64
}

// Draft is a blob being written. Closing it before Commit discards it, as does
// a crash.
type Draft interface {
	Blob
	io.Writer

	// Commit makes the bytes durable under name, in place of any blob with that
	// name, and closes the Draft. A name is 1 to 128 lower-case letters, digits
	// and hyphens.
	Commit(name string) error
}

var (
	// ErrNotFound means that no record or blob has that key or name.
	ErrNotFound = errors.New("not found")
	// ErrClosed means that the Store was closed.
	ErrClosed = errors.New("store is closed")
	// ErrLocked means that another node has the data open.
	ErrLocked = errors.New("data is in use by another node")
	// ErrDamaged means that the stored data cannot be read as written.
	ErrDamaged = faults.ErrDamaged
	// ErrNewerFormat means that a later release wrote the data.
	ErrNewerFormat = faults.ErrNewerFormat
)

// ErrBadName means that a key or a blob's name is not one that a Store takes.
var ErrBadName = errors.New("not a valid key or blob name")

const maxBlobName = 128

// CheckChanges returns ErrBadName if any key is empty or too long.
func CheckChanges(changes []Change) error {
	for _, change := range changes {
		if change.Key == "" || len(change.Key) > MaxKeySize {
			return fmt.Errorf("%w: a key of %d bytes, needs 1 to %d", ErrBadName, len(change.Key), MaxKeySize)
		}
	}
	return nil
}

// CheckBlobName returns ErrBadName unless a blob may have this name.
func CheckBlobName(name string) error {
	if name == "" || len(name) > maxBlobName || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
		return fmt.Errorf("%w: %.40q, needs 1 to %d of a-z, 0-9 and -", ErrBadName, name, maxBlobName)
	}
	return nil
}
