package loop

import (
	"context"
	"sync"
	"time"
)

// Clock is the time source of a Threaded loop.
type Clock interface {
	Now() time.Time
	AfterFunc(d time.Duration, f func()) (stop func() bool)
}

// WallClock is the system's Clock.
type WallClock struct{}

// Now returns the time without its monotonic reading, so that it compares with
// signed times as they do with each other.
func (WallClock) Now() time.Time { return time.Now().UTC() }

// AfterFunc is time.AfterFunc.
func (WallClock) AfterFunc(d time.Duration, f func()) func() bool { return time.AfterFunc(d, f).Stop }

// Threaded is the Driver of a real node: one goroutine for the loop, and one
// for each piece of work.
type Threaded struct {
	clock   Clock
	wake    chan struct{}
	stopped chan struct{}

	mu    sync.Mutex
	queue []func()
	ended bool

	// These belong to the loop.
	timers   map[*timer]struct{}
	jobs     int
	stopping bool
}

type timer struct{ stop func() bool }

// NewThreaded starts a loop.
func NewThreaded(clock Clock) *Threaded {
	t := &Threaded{
		clock:   clock,
		wake:    make(chan struct{}, 1),
		stopped: make(chan struct{}),
		timers:  map[*timer]struct{}{},
	}
	go t.run()
	return t
}

func (t *Threaded) run() {
	defer close(t.stopped)
	var batch []func()
	for {
		t.mu.Lock()
		batch, t.queue = t.queue, batch[:0]
		t.ended = len(batch) == 0 && t.stopping && t.jobs == 0
		t.mu.Unlock()
		if t.ended {
			return
		}
		if len(batch) == 0 {
			<-t.wake
		}
		for _, f := range batch {
			f()
		}
		clear(batch)
	}
}

// Now implements Loop.
func (t *Threaded) Now() time.Time { return t.clock.Now() }

// Post implements Loop.
func (t *Threaded) Post(f func()) {
	t.mu.Lock()
	if !t.ended {
		t.queue = append(t.queue, f)
	}
	t.mu.Unlock()
	select {
	case t.wake <- struct{}{}:
	default:
	}
}

// After implements Loop.
func (t *Threaded) After(d time.Duration, f func()) func() {
	if t.stopping {
		return func() {}
	}
	tm := &timer{}
	t.timers[tm] = struct{}{}
	tm.stop = t.clock.AfterFunc(d, func() {
		t.Post(func() {
			if _, live := t.timers[tm]; live {
				delete(t.timers, tm)
				f()
			}
		})
	})
	return func() {
		delete(t.timers, tm)
		tm.stop()
	}
}

// Go implements Loop.
func (t *Threaded) Go(work, done func()) {
	t.jobs++
	go func() {
		work()
		t.Post(func() {
			t.jobs--
			done()
		})
	}()
}

// Wait implements Driver.
func (t *Threaded) Wait(ctx context.Context, signal <-chan struct{}) error {
	var err error
	select {
	case <-signal:
		return nil
	case <-ctx.Done():
		err = ctx.Err()
	case <-t.stopped:
		err = ErrStopped
	}
	select {
	case <-signal: // work that was done is reported as done
		return nil
	default:
		return err
	}
}

// Stop implements Driver.
func (t *Threaded) Stop() {
	t.Post(func() {
		t.stopping = true
		for tm := range t.timers {
			tm.stop()
		}
		clear(t.timers)
	})
	<-t.stopped
}
