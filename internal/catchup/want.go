package catchup

import (
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
)

// maxWanted bounds what is asked of one peer at a time. The next round of sync
// finds whatever is left out.
const maxWanted = 64

// wants is what will be asked of a peer once its last answer is in.
type wants struct {
	ids     []envelope.ID
	authors []identity.ID
	waiters []func()
	asking  bool
}

// WantProposal asks a peer for a proposal that it has referred to. done may be
// nil, and is called whether or not the proposal came.
func (s *Syncer) WantProposal(peer identity.ID, id envelope.ID, done func()) {
	p := s.partners[peer]
	if p == nil || len(p.wants.waiters) >= maxWanted {
		if done != nil {
			done()
		}
		return
	}
	if done != nil {
		p.wants.waiters = append(p.wants.waiters, done)
	}
	p.wants.ids = want(p.wants.ids, id)
	s.askWants(p)
}

// WantAuthor asks a peer for the proof of an author whose message it has sent.
func (s *Syncer) WantAuthor(peer, author identity.ID) {
	if p := s.partners[peer]; p != nil {
		p.wants.authors = want(p.wants.authors, author)
		s.askWants(p)
	}
}

func want[T comparable](list []T, one T) []T {
	if len(list) >= maxWanted || slices.Contains(list, one) {
		return list
	}
	return append(list, one)
}

func (s *Syncer) askWants(p *partner) {
	w := p.wants
	if w.asking || len(w.ids)+len(w.authors) == 0 {
		return
	}
	p.wants = wants{asking: true}
	finish := func(complete bool) {
		if !complete {
			s.Hurry()
		}
		for _, done := range w.waiters {
			done()
		}
		p.wants.asking = false
		s.askWants(p)
	}
	s.call(p.id, Request{IDs: w.ids, Authors: w.authors, Limit: 1}, requestAttempts, func(response *Response, err error) {
		if err != nil {
			finish(false)
			return
		}
		s.submit(p, s.rig.Loop.Now(), response, func(Haul) { finish(!response.HasMore) })
	})
}
