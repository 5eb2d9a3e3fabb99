// Package loop is the seam between a node and whatever drives it.
//
// All of a node's state belongs to one Loop and is touched only by functions
// that the Loop runs, one at a time. None of them blocks: slow work goes to Go,
// and a wait is a timer or a callback. So the same code runs on goroutines and
// the wall clock, and on one thread in virtual time.
package loop

import (
	"context"
	"errors"
	"time"
)

// Loop runs a node's handlers in series.
type Loop interface {
	// Now returns the node's local time.
	Now() time.Time
	// Post runs f on the loop, after all that was posted before. It alone may be
	// called from any goroutine.
	Post(f func())
	// After runs f on the loop once d has passed, unless cancel is called first.
	After(d time.Duration, f func()) (cancel func())
	// Go runs work off the loop, where it must touch no node state, and then
	// done on the loop.
	Go(work, done func())
}

// Driver is a Loop, with what the blocking methods of a node need.
type Driver interface {
	Loop
	// Wait returns once it has received from signal. It is never called from the
	// loop. A driver with one thread runs the loop meanwhile.
	Wait(ctx context.Context, signal <-chan struct{}) error
	// Stop cancels the timers, finishes the work under way and ends the loop.
	Stop()
}

// ErrStopped is what Wait returns once the loop has ended.
var ErrStopped = errors.New("node is closed")

// Await starts an operation on the loop and waits for it to call done. If ctx
// ends first, an operation that has not started never will.
func Await[T any](ctx context.Context, d Driver, start func(done func(T, error))) (T, error) {
	var (
		result, zero T
		failure      error
	)
	if err := ctx.Err(); err != nil {
		return zero, err
	}
	finished := make(chan struct{})
	d.Post(func() {
		if ctx.Err() == nil {
			start(func(value T, err error) {
				result, failure = value, err
				close(finished)
			})
		}
	})
	if err := d.Wait(ctx, finished); err != nil {
		return zero, err
	}
	return result, failure
}

// Do is Await for an operation with no result.
func Do(ctx context.Context, d Driver, start func(done func(error))) error {
	_, err := Await(ctx, d, func(done func(struct{}, error)) {
		start(func(err error) { done(struct{}{}, err) })
	})
	return err
}

// Ask runs query on the loop and returns its answer.
func Ask[T any](ctx context.Context, d Driver, query func() (T, error)) (T, error) {
	return Await(ctx, d, func(done func(T, error)) { done(query()) })
}
