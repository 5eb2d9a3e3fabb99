// Package feed keeps the latest events for any number of readers. A reader is
// only a position, so a slow or abandoned one costs the writer nothing.
package feed

import "sync"

// Feed is a ring of values. It is safe for concurrent use.
type Feed[T any] struct {
	mu      sync.Mutex
	limit   uint64
	ring    []T
	next    uint64
	arrival chan struct{} // made when a reader has to wait
}

// New returns a Feed that keeps the latest limit values.
func New[T any](limit int) *Feed[T] { return &Feed[T]{limit: uint64(limit)} }

// Add appends a value, and never waits for a reader.
func (f *Feed[T]) Add(value T) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.next < f.limit {
		f.ring = append(f.ring, value)
	} else {
		f.ring[f.next%f.limit] = value
	}
	f.next++
	if f.arrival != nil {
		close(f.arrival)
		f.arrival = nil
	}
}

// End returns the position of the next value to be added.
func (f *Feed[T]) End() uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.next
}

// Read returns the value at position. If that has been overwritten, it returns
// how many values were missed instead. If it is not there yet, it returns a
// channel that closes when it is.
func (f *Feed[T]) Read(position uint64) (value T, missed uint64, arrival <-chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case position >= f.next:
		if f.arrival == nil {
			f.arrival = make(chan struct{})
		}
		return value, 0, f.arrival
	case f.next-position > f.limit:
		return value, f.next - position - f.limit, nil
	default:
		return f.ring[position%f.limit], 0, nil
	}
}
