package governance

import (
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

// State is a proposal as one node sees it.
type State struct {
	Terms
	ID envelope.ID
	// Author is the key that signed it, and Identity is that author's first key.
	Author, Identity identity.ID
	Time             time.Time

	Status Status
	// Bar says why the status is Barred.
	Bar   error
	Tally Tally
	// Closes is when voting ends: the deadline, or later if it was reopened.
	Closes time.Time
	// LostTo is the contradictory protocol change that beat this one, or zero.
	LostTo envelope.ID
	// Adopters counts the identities that have reported adopting it.
	Adopters int
	// Archived is true once it has left the active set.
	Archived bool
	// InCheckpoint is true while it is a leaf of the Merkle tree.
	InCheckpoint bool
}

// StandingVote is the vote that counts for an identity.
type StandingVote struct {
	ID envelope.ID
	// Identity is the voter's first key.
	Identity identity.ID
	Time     time.Time
	Stance   Stance
	Weight   fixed.Value
}

// RequestState is a request as one node sees it.
type RequestState struct {
	ID     envelope.ID
	Author identity.ID
	Time   time.Time
	// Title is cut to 200 bytes.
	Title string
	// Expires is zero if the request does not.
	Expires time.Time
}

// Proposal returns the state of one proposal, archived or not.
func (b *Book) Proposal(id envelope.ID) (State, bool) {
	e := b.proposals[id]
	if e == nil {
		return State{}, false
	}
	return b.state(e), true
}

// Proposals returns the proposals that are not archived, oldest first.
func (b *Book) Proposals() []State {
	var states []State
	for _, e := range sorted(b.proposals) {
		if !e.archived {
			states = append(states, b.state(e))
		}
	}
	return states
}

func (b *Book) state(e *entry) State {
	round := e.round()
	s := State{
		Terms: *e.terms, ID: e.id, Author: e.from, Identity: e.author, Time: fromMillis(e.at),
		Status: e.status, Bar: b.bar(e), Tally: b.tally(e, round), Closes: fromMillis(e.deadline(round)),
		LostTo: e.lostTo[0], Adopters: len(e.adoptions), Archived: e.archived, InCheckpoint: e.leaf,
	}
	return s
}

// Votes returns the standing votes on a proposal, ordered by voter.
func (b *Book) Votes(id envelope.ID) []StandingVote {
	e := b.proposals[id]
	if e == nil {
		return nil
	}
	var standing []StandingVote
	votes := e.polls[e.round()].votes
	for _, who := range votes.identities() {
		if vote, ok := votes.standing(who, e.withdrawnAt()); ok {
			standing = append(standing, StandingVote{vote.id, who, fromMillis(vote.at), vote.stance, vote.weight})
		}
	}
	return standing
}

// Requests returns the requests that have not expired, oldest first.
func (b *Book) Requests() []RequestState {
	var requests []RequestState
	for _, e := range sorted(b.requests) {
		if b.now >= e.horizon() {
			continue // it is held only while the clock is in doubt
		}
		request := RequestState{ID: e.id, Author: e.from, Time: fromMillis(e.at), Title: e.title}
		if e.expires != nil {
			if *e.expires <= b.now {
				continue
			}
			request.Expires = fromMillis(*e.expires)
		}
		requests = append(requests, request)
	}
	return requests
}

// WidelyAdopted counts the content proposals with three or more adopters.
func (b *Book) WidelyAdopted() int {
	count := 0
	for _, e := range b.proposals {
		if !e.terms.Governs() && len(e.adoptions) >= 3 {
			count++
		}
	}
	return count
}
