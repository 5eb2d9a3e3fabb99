// Package rig is what every part of a running node shares: its loop, time, key,
// randomness, store, log, events and drop counts.
package rig

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"time"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/journal"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/storage"
)

// Driver is a loop.Driver that also supplies what a simulation must control. A
// Clock that implements it takes over the node that it is given to.
type Driver interface {
	loop.Driver
	// Seed seeds all of the node's randomness.
	Seed() [32]byte
	// Reader opens messages.
	Reader() message.Reader
	// Observe sees each event as it happens.
	Observe(event fmt.Stringer)
}

// Rig is used from the loop, but for Context, Store, Reader and Log.
type Rig struct {
	loop.Loop
	// Context ends when the node starts to close.
	Context context.Context
	Store   storage.Store
	Journal *journal.Journal
	Reader  message.Reader
	Log     *slog.Logger
	Rand    *rand.Rand
	// Key is the node's current key.
	Key identity.Signer
	// Skew corrects a local clock that most peers disagree with.
	Skew time.Duration

	source  *rand.ChaCha8
	publish func(fmt.Stringer)
	drops   map[gossip.Reason]uint64
}

// New returns a Rig that hands events to publish.
func New(ctx context.Context, d Driver, store storage.Store, key identity.Signer, log *slog.Logger, publish func(fmt.Stringer)) *Rig {
	source := rand.NewChaCha8(d.Seed())
	r := &Rig{
		Loop: d, Context: ctx, Store: store, Reader: d.Reader(), Log: log, Key: key,
		Rand: rand.New(source), source: source, drops: map[gossip.Reason]uint64{},
		publish: func(event fmt.Stringer) {
			d.Observe(event)
			publish(event)
		},
	}
	r.Journal = journal.New(d, store, func(err error) {
		log.Error("write failed", "error", err)
		r.Emit(storage.WriteFailed{Err: err})
	})
	return r
}

// Now returns the time that the protocol goes by.
func (r *Rig) Now() time.Time { return r.Loop.Now().Add(r.Skew) }

// Closing reports whether the node has started to close.
func (r *Rig) Closing() bool { return r.Context.Err() != nil }

// Emit tells the host of an event.
func (r *Rig) Emit(event fmt.Stringer) { r.publish(event) }

// Drop counts something from a peer that was thrown away. cause may be nil.
func (r *Rig) Drop(reason gossip.Reason, peer identity.ID, cause error) {
	r.drops[reason]++
	if reason != gossip.DropDuplicate && r.Log.Enabled(r.Context, slog.LevelDebug) {
		r.Log.Debug("dropped", "reason", reason, "peer", peer.String(), "cause", cause)
	}
}

// CountDrops adds drops that happened elsewhere.
func (r *Rig) CountDrops(reason gossip.Reason, count int) { r.drops[reason] += uint64(max(count, 0)) }

// Drops returns the counts since the node was opened.
func (r *Rig) Drops() map[gossip.Reason]uint64 { return maps.Clone(r.drops) }

// Nonce returns 32 bytes that no peer can predict.
func (r *Rig) Nonce() (nonce [32]byte) {
	_, _ = r.source.Read(nonce[:]) // ChaCha8 never fails
	return nonce
}

// Jitter returns a span between three quarters of d and d.
func (r *Rig) Jitter(d time.Duration) time.Duration {
	return d - time.Duration(r.Rand.Int64N(int64(d/4)+1))
}

// Every runs f once each period. The first run falls at random within the first
// period, so that nodes which start together do not keep step.
func (r *Rig) Every(period time.Duration, f func()) {
	var run func()
	run = func() {
		r.After(period, run)
		f()
	}
	r.After(1+time.Duration(r.Rand.Int64N(int64(period))), run)
}

// Shuffle puts items in random order.
func Shuffle[T any](r *Rig, items []T) {
	r.Rand.Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
}
