package arbiter

import (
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
		s.engine.Disconnect(peer)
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
	s.drive(func(now time.Time) {
		if !s.Peers.Authenticated(peer) {
			return // it left while the frame waited
		}
		if !s.neighbours[peer] {
			s.neighbours[peer] = true
			s.engine.Connect(now, peer)
		}
		if len(frame) != 1 {
			s.engine.Receive(now, peer, frame)
		}
	})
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
