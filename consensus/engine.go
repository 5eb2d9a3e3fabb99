package consensus

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

// Engine is one arbiter or follower. It is not safe for concurrent use.
// The package comment lists the duties of the host that drives it.
type Engine struct {
	committee *Committee
	params    *Params
	domain    *wire.Domain
	key       signer
	self      int
	scheme    scheme
	broken    brokenRules
	app       Application
	applied   uint64
	store     Store
	prefix    string
	origin    wire.Ref
	fork      Root
	secret    wire.Hash
	// silentUntil is Config.SilentUntil, in Unix milliseconds.
	silentUntil int64

	safety
	timers
	chain
	sealing
	docket
	rounds  map[uint64]*record
	offers  []*offer
	wishes  []*wish
	reached []uint64
	anchors anchorTable
	watches []watch
	inbox   inbox
	gossip  gossip
	fetcher fetcher

	now     time.Time
	out     Output
	dirty   dirt
	refused [len(reasons)]uint64
	// read counts the bytes taken from the store, for metered.
	read    int
	stopped error
}

// timers are the moments at which the engine acts unprompted. Zero means never.
type timers struct {
	proposeAt, revealAt, giveUpAt, forkAt time.Time
	// entered is when the current view began.
	entered time.Time
	// asked is set once the application has had nothing for this view.
	asked bool
	// led is set once this call has proposed, so that a committee of one returns.
	led bool
}

// Output is what the host must do for the engine, in the order of the fields.
type Output struct {
	// Changes are written as one atomic batch, after those of every earlier Output.
	Changes []Change
	// Frames are sent only once these and all earlier changes are durable.
	Frames []Frame
	// Events are reported at the same point as frames are sent.
	Events []Event
	// Next is when to call [Engine.Tick], in place of any earlier time. Zero means never.
	Next time.Time
}

// Change sets or deletes a record. It converts to a storage.Change.
type Change struct {
	Key    string
	Value  []byte
	Delete bool
}

// Frame is a message for one neighbour. Frames may share their data: do not change it.
type Frame struct {
	To   identity.ID
	Data []byte
}

// New returns an engine that goes on from what the store holds.
// It has an [Output] waiting.
func New(config Config, now time.Time) (*Engine, error) {
	c := config.Committee
	if c == nil || c.size() == 0 || config.Store == nil {
		return nil, faults.Wrap(ErrConfig, "it needs a Store and a Committee from NewCommittee")
	}
	e := &Engine{
		committee: c, params: &c.params, domain: &c.domain, self: nobody,
		scheme: config.scheme, broken: config.broken,
		app: config.Application, applied: max(config.Applied, config.Origin.Round),
		store: config.Store, prefix: "consensus/" + hex.EncodeToString(c.domain.Network[:8]) + "/",
		origin: wire.Ref{Round: config.Origin.Round, Root: config.Origin.Root}, fork: config.Fork,
		rounds: map[uint64]*record{}, wishes: make([]*wish, c.size()), reached: make([]uint64, c.size()),
		anchors: anchorTable{held: make([]heldAnchor, c.size())},
		docket:  docket{culprits: make([]*culprit, c.size())},
		secret:  config.Seed, now: now,
	}
	if e.origin.Round >= 1<<62 {
		return nil, faults.Wrap(ErrConfig, "Origin is round %d", e.origin.Round)
	}
	if !config.SilentUntil.IsZero() {
		e.silentUntil = config.SilentUntil.UnixMilli()
	}
	if config.Origin == (Ref{}) {
		e.origin.Root = c.domain.Network
	}
	if e.scheme == nil {
		e.scheme = realScheme{}
		if config.Cache != nil {
			e.scheme = cachedScheme{cache: config.Cache}
		}
	}
	if config.Key != nil {
		var err error
		if e.self, err = c.seat(config.Key.ID()); err != nil {
			return nil, err
		}
		e.key = signer{config.Key, e.scheme}
		e.secret = sha256.Sum256(append(config.Key.Seed(), config.Seed[:]...))
	}
	e.startGossip()
	if err := e.restore(); err != nil {
		return nil, err
	}
	e.resume()
	e.settle()
	if e.stopped != nil {
		return nil, e.stopped
	}
	return e, nil
}

// Tick runs the timers that are due. An early or extra call does no harm.
func (e *Engine) Tick(now time.Time) {
	if !e.begin(now) {
		return
	}
	if e.due(e.inbox.checkAt) {
		e.checkInbox()
	}
	e.settle()
	if e.due(e.giveUpAt) {
		e.complain(ReasonTimeout, false)
		e.settle()
	}
	if e.due(e.forkAt) {
		e.reportFork()
	}
	e.fetchIfDue()
	e.gossipIfDue()
}

// Wake tells the engine that the application has something to propose,
// or a verdict that it had put off with [ErrUndecided].
func (e *Engine) Wake(now time.Time) {
	if !e.begin(now) {
		return
	}
	e.asked = false
	for _, o := range e.offers {
		o.undecided = false
	}
	e.settle()
}

// Output returns what has built up since the last call. A host may feed the
// engine many inputs first, so that one write serves them all.
func (e *Engine) Output() Output {
	if e.stopped == nil {
		e.saveDirty()
		e.out.Next = e.next()
	}
	out := e.out
	e.out = Output{}
	return out
}

// Stop ends the engine for good: it signs, sends and stores nothing more.
// The host calls it when a write fails, and drops the frames and events that it
// still holds. A new engine on the same store carries on safely.
func (e *Engine) Stop(cause error) {
	if e.stopped != nil {
		return
	}
	if cause == nil {
		cause = errNoCause
	}
	e.stopped = fmt.Errorf("%w: %w", ErrStopped, cause)
	e.out = Output{Events: []Event{Stopped{cause}}}
}

// begin starts a call from the host.
func (e *Engine) begin(now time.Time) bool {
	e.setClock(now)
	e.led = false
	return e.stopped == nil
}

// settle takes every step that the state allows.
func (e *Engine) settle() {
	for e.running() && (e.revealIfDue() || e.linkOffers() || e.considerOffers() || e.countWishes() || e.propose()) {
	}
}

func (e *Engine) running() bool { return e.stopped == nil && e.halt == 0 }

func (e *Engine) signing() bool { return e.self != nobody && e.running() && !e.silent() }

func (e *Engine) silent() bool {
	return e.self != nobody && e.silentUntil > 0 && e.hard.Time <= uint64(e.silentUntil)
}

func (e *Engine) due(at time.Time) bool { return !at.IsZero() && !at.After(e.now) }

func (e *Engine) next() (next time.Time) {
	consider := func(times ...time.Time) {
		for _, at := range times {
			if !at.IsZero() && (next.IsZero() || at.Before(next)) {
				next = at
			}
		}
	}
	consider(e.inbox.checkAt, e.gossip.announceAt, e.gossip.repairAt)
	if e.running() {
		consider(e.proposeAt, e.revealAt, e.giveUpAt, e.forkAt, e.fetcher.at)
	}
	return next
}

func (e *Engine) emit(event Event) {
	if e.stopped == nil {
		e.out.Events = append(e.out.Events, event)
	}
}

func (e *Engine) send(to identity.ID, data []byte) {
	if e.stopped == nil {
		e.out.Frames = append(e.out.Frames, Frame{to, data})
	}
}

// sign returns a signature, or stops the engine, which then discards whatever was built on it.
func (e *Engine) sign(message []byte) identity.Signature {
	signature, err := e.key.Sign(message)
	if err != nil {
		e.Stop(err)
	}
	return signature
}

// publish signs a message, sends it to every neighbour and takes it in as anyone else's.
func (e *Engine) publish(round uint64, body wire.Body) {
	if e.stopped != nil {
		return
	}
	e.clock++
	e.dirty.safety = true
	m := wire.Message{Round: round, Sender: e.self, Clock: e.clock, Body: body}
	data, err := e.domain.Seal(e.key, m)
	if err != nil {
		e.Stop(err)
		return
	}
	e.broadcast(m, data)
}

func (e *Engine) broadcast(m wire.Message, data []byte) {
	for _, n := range e.gossip.neighbours {
		e.send(n.id, data)
	}
	// A twin may have filled this seat's places, so a refusal here is no fault.
	if own := (&parcel{Message: m, data: data, id: wire.IDOf(data)}); e.admit(own) == nil {
		_ = e.accept(own)
	}
}

// derive returns a secret value that is bound to a purpose and a header.
func (e *Engine) derive(purpose string, ref wire.Ref) wire.Hash {
	w := append(make(wire.Writer, 0, 96), e.secret[:]...)
	w.Fixed([]byte(purpose))
	w.Ref(ref)
	return sha256.Sum256(w)
}
