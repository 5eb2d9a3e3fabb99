package arbiter

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/rig"
)

// A peer becomes a neighbour of the engine once it sends any frame. Each side
// opens with a frame of one byte, which no consensus message is.
const (
	greeting = 0 // asks for a welcome
	welcome  = 1
)

const (
	firstGreetingGap = 250 * time.Millisecond
	maxGreetingGap   = time.Minute

	// neighboursWanted is how many a node seeks out, since its other peers may
	// all be plain nodes.
	neighboursWanted = 6
	searchDelay      = time.Second
	searchInterval   = 30 * time.Second
)

// Joined greets a peer that has authenticated, or has restarted.
func (s *Service) Joined(peer identity.ID) {
	_, greeting := s.greetings[peer]
	s.forget(peer)
	if s.greetings[peer] = 0; !greeting {
		s.greet(peer)
	}
}

// Left forgets a peer.
func (s *Service) Left(peer identity.ID) {
	s.forget(peer)
	s.Search()
}

func (s *Service) forget(peer identity.ID) {
	if s.neighbours[peer] {
		delete(s.neighbours, peer)
		for _, r := range s.runs {
			r.engine.Disconnect(peer)
		}
	}
}

func (s *Service) greet(peer identity.ID) {
	if s.neighbours[peer] || !s.Peers.Authenticated(peer) {
		delete(s.greetings, peer)
		return
	}
	s.Transport.Send(peer, []byte{greeting})
	gap := min(firstGreetingGap<<min(s.greetings[peer], 16), maxGreetingGap)
	s.greetings[peer]++
	s.rig.After(gap, func() { s.greet(peer) })
}

// Receive takes a frame from a peer.
func (s *Service) Receive(peer identity.ID, frame []byte) {
	if !s.Peers.Authenticated(peer) {
		s.rig.Drop(gossip.DropUnauthenticated, peer, nil)
		return
	}
	if slices.Equal(frame, []byte{greeting}) {
		s.Transport.Send(peer, []byte{welcome})
	}
	if !s.neighbours[peer] {
		s.meet(peer)
	}
	switch r := s.runFor(frame); {
	case len(frame) == 1:
	case r == nil:
		s.Guest.Receive(peer, frame)
	default:
		r.drive(func(now time.Time) {
			if s.neighbours[peer] { // or it left while the frame waited
				r.engine.Receive(now, peer, frame)
			}
		})
	}
}

func (s *Service) meet(peer identity.ID) {
	s.neighbours[peer] = true
	for _, r := range s.runs {
		s.connect(r, peer)
	}
	if s.Guest != nil {
		s.Guest.Met(peer)
	}
}

func (s *Service) connect(r *Run, peer identity.ID) {
	r.drive(func(now time.Time) {
		if s.neighbours[peer] {
			r.engine.Connect(now, peer)
		}
	})
}

// runFor finds a frame's engine by the start of the network id, which follows its
// version and kind. It returns nil for one that is the guest's.
func (s *Service) runFor(frame []byte) *Run {
	if s.Guest == nil || len(frame) == 0 {
		return s.latest()
	}
	for _, r := range s.runs {
		if frame[0] < FirstGuestFrame && bytes.HasPrefix(frame[min(2, len(frame)):], r.network[:8]) {
			return r
		}
	}
	return nil
}

// Neighbours returns the peers that run an engine, in order.
func (s *Service) Neighbours() []identity.ID {
	return slices.SortedFunc(maps.Keys(s.neighbours), identity.ID.Compare)
}

// Search looks soon for more neighbours.
func (s *Service) Search() { s.search.Within(searchDelay) }

// findNeighbours dials nodes that announce an engine. It counts only those that
// it dialled itself or that have proved a seat, so strangers cannot fill its need.
func (s *Service) findNeighbours() {
	s.search.Within(searchInterval)
	need, now := neighboursWanted, s.rig.Now()
	var candidates []identity.ID
	for _, a := range s.Authors.All() {
		switch {
		case s.neighbours[a.Key] && s.Peers.Chosen(a.Key):
			need--
		case a.Consensus && a.Active(now) && a.Key != s.rig.Key.ID() && !s.Peers.Authenticated(a.Key):
			candidates = append(candidates, a.Key)
		}
	}
	rig.Shuffle(s.rig, candidates)
	for _, key := range candidates[:max(0, min(need, len(candidates)))] {
		s.Peers.Reach(key, func(error) {}) // the next search tries others
	}
}
