package storage

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

// Memory is a Store that lasts as long as the process. Make one with [NewMemory].
type Memory struct {
	*contents
	closed atomic.Bool
}

type contents struct {
	mu      sync.RWMutex
	records map[string][]byte
	blobs   map[string][]byte
}

// NewMemory returns an empty Store.
func NewMemory() *Memory {
	return &Memory{contents: &contents{records: map[string][]byte{}, blobs: map[string][]byte{}}}
}

// Reopen closes m and returns a Store with the same data, as a restart would.
func (m *Memory) Reopen() *Memory {
	m.closed.Store(true)
	return &Memory{contents: m.contents}
}

// with runs an operation under a lock, unless the Store is closed.
func (m *Memory) with(lock sync.Locker, operation func() error) error {
	lock.Lock()
	defer lock.Unlock()
	if m.closed.Load() {
		return ErrClosed
	}
	return operation()
}

func (m *Memory) find(in map[string][]byte, key string) (value []byte, err error) {
	err = m.with(m.mu.RLocker(), func() error {
		var ok bool
		if value, ok = in[key]; !ok {
			return ErrNotFound
		}
		return nil
	})
	return value, err
}

// Get implements [Store].
func (m *Memory) Get(key string) ([]byte, error) { return m.find(m.records, key) }

// Scan implements [Store].
func (m *Memory) Scan(prefix string, visit func(key string, value []byte) error) error {
	return m.with(m.mu.RLocker(), func() error {
		var keys []string
		for key := range m.records {
			if strings.HasPrefix(key, prefix) {
				keys = append(keys, key)
			}
		}
		slices.Sort(keys)
		for _, key := range keys {
			if err := visit(key, m.records[key]); err != nil {
				return err
			}
		}
		return nil
	})
}

// Write implements [Store].
func (m *Memory) Write(changes []Change) error {
	return m.with(&m.mu, func() error {
		if err := CheckChanges(changes); err != nil {
			return err
		}
		for _, change := range changes {
			if change.Delete {
				delete(m.records, change.Key)
			} else {
				m.records[change.Key] = change.Value
			}
		}
		return nil
	})
}

// CreateBlob implements [Store].
func (m *Memory) CreateBlob() (Draft, error) {
	if m.closed.Load() {
		return nil, ErrClosed
	}
	return &memoryBlob{store: m}, nil
}

// OpenBlob implements [Store].
func (m *Memory) OpenBlob(name string) (Blob, error) {
	data, err := m.find(m.blobs, name)
	if err != nil {
		return nil, err
	}
	return struct{ Blob }{&memoryBlob{data: data}}, nil
}

// RemoveBlob implements [Store].
func (m *Memory) RemoveBlob(name string) error {
	return m.with(&m.mu, func() error {
		delete(m.blobs, name)
		return nil
	})
}

// Blobs implements [Store].
func (m *Memory) Blobs() (names []string, err error) {
	err = m.with(m.mu.RLocker(), func() error {
		names = slices.Sorted(maps.Keys(m.blobs))
		return nil
	})
	return names, err
}

// Close implements [Store]. [Memory.Reopen] still finds the data.
func (m *Memory) Close() error {
	m.closed.Store(true)
	return nil
}

type memoryBlob struct {
	store  *Memory
	data   []byte
	closed atomic.Bool
}

func (b *memoryBlob) Size() int64 { return int64(len(b.data)) }

func (b *memoryBlob) ReadAt(p []byte, offset int64) (int, error) {
	if b.closed.Load() {
		return 0, ErrClosed
	}
	return bytes.NewReader(b.data).ReadAt(p, offset)
}

func (b *memoryBlob) Write(p []byte) (int, error) {
	if b.closed.Load() {
		return 0, ErrClosed
	}
	b.data = append(b.data, p...)
	return len(p), nil
}

func (b *memoryBlob) Commit(name string) error {
	if b.closed.Swap(true) {
		return ErrClosed
	}
	return b.store.with(&b.store.mu, func() error {
		err := CheckBlobName(name)
		if err == nil {
			b.store.blobs[name] = b.data
		}
		return err
	})
}

func (b *memoryBlob) Close() error {
	b.closed.Store(true)
	return nil
}
