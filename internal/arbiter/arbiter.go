// Package arbiter runs a consensus engine on a node's loop. It writes what the
// engine asks before it sends anything, and finds peers that run one too.
package arbiter

import (
	"fmt"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/authors"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/storage"
)

// maxTimer has a far timer set again now and then, in case the clock was changed.
const maxTimer = time.Minute

// Simulator is a driver that lets engines share their signature checks, and may
// make this one a faulty arbiter.
type Simulator interface {
	SignatureCache() *consensus.SignatureCache
	Rewrite([]consensus.Frame) []consensus.Frame
}

// Config is what a Service needs from the node.
type Config struct {
	// Engine lacks its Store, Seed and Cache.
	Engine    consensus.Config
	Transport gossip.ConsensusTransport
	Peers     *peering.Peers
	Authors   *authors.Table
}

// Service is used from the loop.
type Service struct {
	Config
	rig       *rig.Rig
	engine    *consensus.Engine
	simulator Simulator // nil on a real node
	timer     *loop.Alarm
	search    *loop.Alarm
	// greetings counts, for each peer that is not yet a neighbour, how often it
	// has been asked.
	greetings  map[identity.ID]int
	neighbours map[identity.ID]bool
	// One output is written at a time, so none lands without those before it.
	busy, dirty bool
	// The engine answers from the store, so while reads wait for its writes, new
	// inputs wait for the reads.
	reads, held []func()
}

// New restores the engine. It does nothing more until Start.
func New(r *rig.Rig, cfg Config) (*Service, error) {
	s := &Service{Config: cfg, rig: r, greetings: map[identity.ID]int{}, neighbours: map[identity.ID]bool{}}
	cfg.Engine.Store, cfg.Engine.Seed = r.Store, r.Nonce()
	if s.simulator, _ = r.Loop.(Simulator); s.simulator != nil {
		cfg.Engine.Cache = s.simulator.SignatureCache()
	}
	var err error
	if s.engine, err = consensus.New(cfg.Engine, r.Loop.Now()); err != nil {
		return nil, fmt.Errorf("consensus: %w", err)
	}
	s.timer = loop.NewAlarm(r.Loop, func() { s.drive(s.engine.Tick) })
	s.search = loop.NewAlarm(r.Loop, s.findNeighbours)
	if cfg.Engine.Key != nil {
		cfg.Transport.ProveValidator(cfg.Engine.Key)
	}
	cfg.Transport.SetValidators(cfg.Engine.Committee.Arbiters())
	return s, nil
}

// Start sets the engine going.
func (s *Service) Start() {
	s.drive(s.engine.Tick)
	s.Search()
}

// Wake tells the engine that the application has something new.
func (s *Service) Wake() { s.drive(s.engine.Wake) }

// Read runs f on the engine once what it has asked for so far is written.
func (s *Service) Read(f func(*consensus.Engine)) {
	if !s.busy {
		f(s.engine)
		return
	}
	s.reads = append(s.reads, func() { f(s.engine) })
}

// drive gives the engine an input. Its output is taken once the inputs that are
// already waiting have been given too.
func (s *Service) drive(input func(now time.Time)) {
	if s.rig.Closing() {
		return
	}
	if len(s.reads) > 0 {
		s.held = append(s.held, func() { s.drive(input) })
		return
	}
	input(s.rig.Loop.Now())
	if s.dirty = true; !s.busy {
		s.busy = true
		s.rig.Post(s.takeOutput)
	}
}

func (s *Service) takeOutput() {
	out := s.engine.Output()
	s.dirty = false
	if !out.Next.IsZero() {
		s.timer.Within(min(out.Next.Sub(s.rig.Loop.Now()), maxTimer))
	}
	if len(out.Changes) == 0 {
		s.carryOut(out, nil)
		return
	}
	changes := make([]storage.Change, len(out.Changes))
	for i, change := range out.Changes {
		changes[i] = storage.Change(change)
	}
	s.rig.Journal.Commit(changes, func(err error) { s.carryOut(out, err) })
}

func (s *Service) carryOut(out consensus.Output, failure error) {
	if failure != nil {
		s.rig.Log.Error("consensus has stopped after a failed write; open the node again", "error", failure)
		s.engine.Output() // it may rest on what was not written
		s.engine.Stop(failure)
		out = consensus.Output{Events: s.engine.Output().Events}
	}
	if s.simulator != nil {
		out.Frames = s.simulator.Rewrite(out.Frames)
	}
	for _, frame := range out.Frames {
		s.Transport.Send(frame.To, frame.Data)
	}
	for _, event := range out.Events {
		s.report(event)
	}
	if s.busy = s.dirty; s.busy {
		s.rig.Post(s.takeOutput)
		return
	}
	waiting := append(s.reads, s.held...)
	s.reads, s.held = nil, nil
	for _, resume := range waiting {
		resume()
	}
}

func (s *Service) report(event consensus.Event) {
	switch e := event.(type) {
	case consensus.Refused:
		s.rig.Drop(gossip.DropConsensus, e.From, e.Err)
		return
	case consensus.Halted, consensus.Forked, consensus.Equivocated:
		s.rig.Log.Warn("consensus", "event", e.String())
	}
	s.rig.Emit(event)
}
