// Package arbiter runs consensus engines on a node's loop. It writes what an
// engine asks before it sends anything, and finds peers that run one too.
package arbiter

import (
	"fmt"
	"slices"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/authors"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/internal/rig"
)

// Simulator is a driver that lets engines share their signature checks, and may
// make this node a faulty arbiter.
type Simulator interface {
	SignatureCache() *consensus.SignatureCache
	// Rewriter returns what changes an engine's frames, or nil.
	Rewriter(consensus.Config) func([]consensus.Frame) []consensus.Frame
}

// FirstGuestFrame is the lowest first byte that no engine's frame has.
const FirstGuestFrame = 0x80

// Guest shares the engines' neighbours and streams.
type Guest interface {
	Met(peer identity.ID)
	// Receive takes the frames, of two bytes or more, that are for no engine.
	Receive(peer identity.ID, frame []byte)
}

// Config is what a Service needs from the node.
type Config struct {
	// Key is the consensus key that the node proves to its peers, or nil.
	Key       *identity.Key
	Transport gossip.ConsensusTransport
	Peers     *peering.Peers
	Authors   *authors.Table
}

// Service is used from the loop. It needs an engine before Start.
type Service struct {
	Config
	// Guest may be nil.
	Guest Guest

	rig     *rig.Rig
	runs    []*Run // oldest first
	started bool
	search  *loop.Alarm
	// greetings counts, for each peer that is not yet a neighbour, how often it
	// has been asked.
	greetings  map[identity.ID]int
	neighbours map[identity.ID]bool
}

// New returns a Service that does nothing until Start.
func New(r *rig.Rig, cfg Config) *Service {
	s := &Service{Config: cfg, rig: r, greetings: map[identity.ID]int{}, neighbours: map[identity.ID]bool{}}
	s.search = loop.NewAlarm(r.Loop, s.findNeighbours)
	if cfg.Key != nil {
		cfg.Transport.ProveValidator(cfg.Key)
	}
	return s
}

// Add restores an engine, whose committee becomes the present one. The Service
// supplies its Store, Seed and Cache. observe sees its events, and may be nil.
func (s *Service) Add(cfg consensus.Config, observe func(consensus.Event)) (*Run, error) {
	r := &Run{rig: s.rig, transport: s.Transport, network: cfg.Committee.Network(), observe: observe}
	cfg.Store, cfg.Seed = s.rig.Store, s.rig.Nonce()
	if simulator, ok := s.rig.Loop.(Simulator); ok {
		cfg.Cache, r.rewrite = simulator.SignatureCache(), simulator.Rewriter(cfg)
	}
	var err error
	if r.engine, err = consensus.New(cfg, s.rig.Loop.Now()); err != nil {
		return nil, fmt.Errorf("consensus: %w", err)
	}
	if r.engine.Status().Silent {
		s.rig.Log.Warn("the data is from a backup, so this arbiter signs nothing until consensus has passed a later time", "until", cfg.SilentUntil)
	}
	r.timer = loop.NewAlarm(s.rig.Loop, func() { r.drive(r.engine.Tick) })
	s.Transport.SetValidators(cfg.Committee.Arbiters())
	if s.runs = append(s.runs, r); s.started {
		r.drive(r.engine.Tick)
		for _, peer := range s.Neighbours() {
			s.connect(r, peer)
		}
	}
	return r, nil
}

// Remove ends an engine that is not the latest. It starts no further write.
func (s *Service) Remove(r *Run) {
	r.removed = true
	r.timer.Stop()
	s.runs = slices.DeleteFunc(s.runs, func(other *Run) bool { return other == r })
}

// Start sets the engines going.
func (s *Service) Start() {
	s.started = true
	for _, r := range s.runs {
		r.drive(r.engine.Tick)
	}
	s.Search()
}

func (s *Service) latest() *Run { return s.runs[len(s.runs)-1] }

// Wake tells the latest engine that the application has something new.
func (s *Service) Wake() { s.latest().drive(s.latest().engine.Wake) }

// Read is Run.Read on the latest engine.
func (s *Service) Read(f func(*consensus.Engine)) { s.latest().Read(f) }
