// Package mcptools offers a consensus arbiter to clients of the Model Context Protocol,
// as the tools consensus_propose, consensus_vote, consensus_finality, consensus_gossip and vrf_eval.
//
// The client supplies payloads and verdicts. Only the engine signs, so no call can
// make the arbiter vote twice in a round, and none returns its key.
//
// A call that fails has isError set and one text item: {"code": ..., "message": ...}.
package mcptools

import (
	"crypto/rand"
	"errors"
	"sync"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/storage"
)

var errClosed = errors.New("the arbiter was closed")

// Config is what an arbiter is made from. Committee, Key and Store are required.
type Config struct {
	Committee *consensus.Committee
	Key       *identity.Key
	// Store keeps the rounds, votes and proofs. The caller closes it, after the arbiter.
	Store storage.Store
	// Send takes the frames for neighbours added with [Arbiter.Connect], and Report
	// takes the events. Either may be nil. Neither may block or call the arbiter.
	Send   func(consensus.Frame)
	Report func(consensus.Event)
}

// Arbiter runs a consensus engine on the wall clock. It is safe for concurrent use.
type Arbiter struct {
	config Config

	mu     sync.Mutex
	engine *consensus.Engine
	timer  *time.Timer
	desk   desk
	relay  relay
	// changed is closed and replaced whenever the engine has acted.
	changed chan struct{}
}

// Open starts an arbiter where its store left off.
func Open(config Config) (*Arbiter, error) {
	if config.Key == nil || config.Store == nil {
		return nil, faults.Wrap(consensus.ErrConfig, "an arbiter needs a Key and a Store")
	}
	a := &Arbiter{config: config, changed: make(chan struct{})}
	settings := consensus.Config{Committee: config.Committee, Key: config.Key, Store: config.Store, Application: &a.desk}
	rand.Read(settings.Seed[:])
	var err error
	if a.engine, err = consensus.New(settings, time.Now()); err != nil {
		return nil, err
	}
	a.drive(func(time.Time) {})
	a.mu.Lock()
	defer a.mu.Unlock()
	if err := a.engine.Status().Stopped; err != nil {
		return nil, err
	}
	return a, nil
}

// Close stops the arbiter. Calls that wait, and all later ones, fail with the code STOPPED.
func (a *Arbiter) Close() {
	a.drive(func(time.Time) { a.engine.Stop(errClosed) })
}

// Connect adds a neighbour, named by its node key.
func (a *Arbiter) Connect(id identity.ID) {
	a.drive(func(now time.Time) { a.engine.Connect(now, id) })
}

// Disconnect forgets a neighbour.
func (a *Arbiter) Disconnect(id identity.ID) {
	a.drive(func(time.Time) { a.engine.Disconnect(id) })
}

// Receive takes a neighbour's frame, and keeps the slice.
func (a *Arbiter) Receive(from identity.ID, frame []byte) {
	a.drive(func(now time.Time) { a.engine.Receive(now, from, frame) })
}

func (a *Arbiter) drive(step func(now time.Time)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	step(time.Now())
	a.flush()
}

// flush does a host's duties for the engine: it writes, and only then sends.
func (a *Arbiter) flush() {
	out := a.engine.Output()
	if err := a.write(out.Changes); err != nil {
		a.engine.Stop(err)
		out = a.engine.Output()
	}
	for _, frame := range out.Frames {
		if frame.To == client {
			a.relay.post(frame.Data)
		} else if a.config.Send != nil {
			a.config.Send(frame)
		}
	}
	for _, event := range out.Events {
		a.desk.note(event)
		a.relay.note(event)
		if stopped, ok := event.(consensus.Stopped); a.config.Report != nil && (!ok || !errors.Is(stopped.Err, errClosed)) {
			a.config.Report(event)
		}
	}
	if a.timer != nil {
		a.timer.Stop()
	}
	if !out.Next.IsZero() {
		a.timer = time.AfterFunc(time.Until(out.Next), func() { a.drive(a.engine.Tick) })
	}
	close(a.changed)
	a.changed = make(chan struct{})
}

func (a *Arbiter) write(changes []consensus.Change) error {
	if len(changes) == 0 {
		return nil
	}
	converted := make([]storage.Change, len(changes))
	for i, change := range changes {
		converted[i] = storage.Change(change)
	}
	return a.config.Store.Write(converted)
}

// working returns the status of an engine that can still vote.
func (a *Arbiter) working() (consensus.Status, error) {
	status := a.engine.Status()
	switch {
	case status.Stopped != nil:
		return status, fail(codeStopped, "%v", status.Stopped)
	case status.Halted != nil:
		return status, fail(codeHalted, "%s", status.Halted)
	}
	return status, nil
}
