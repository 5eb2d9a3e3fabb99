package governance

import (
	"maps"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/fixed"
)

// turnouts files the unsettled proposals by how much has been voted on them. When
// the network's size moves the quorum, only those filed between the old quorum
// and the new need judging again.
type turnouts struct {
	byWeight, byVoters shelves
	// governing holds the protocol changes, which are few and have other quorums.
	governing map[envelope.ID]*entry
}

type shelves map[int64]map[envelope.ID]*entry

// turnout is where an entry is filed. Its zero value is nowhere.
type turnout struct{ weight, voters int64 }

// weightShelf is as wide as one more node moves the quorum.
func weightShelf(weight fixed.Value) int64 { return int64(weight / standardQuorumShare) }

func newTurnouts() turnouts {
	return turnouts{byWeight: shelves{}, byVoters: shelves{}, governing: map[envelope.ID]*entry{}}
}

// setUnsettled notes whether a new view of the network can change e.
func (b *Book) setUnsettled(e *entry, unsettled bool) {
	var place turnout
	delete(b.turnouts.governing, e.id)
	if !unsettled {
		delete(b.unsettled, e.id)
	} else if b.unsettled[e.id] = e; e.terms.Governs() {
		b.turnouts.governing[e.id] = e
	} else if sums := e.polls[0].sums; sums.Voters() >= minVoters {
		place = turnout{weightShelf(sums.Weight()), int64(sums.Voters())}
	}
	if place == e.filed {
		return
	}
	b.turnouts.byWeight.remove(e.filed.weight, e)
	b.turnouts.byVoters.remove(e.filed.voters, e)
	if e.filed = place; place != (turnout{}) {
		b.turnouts.byWeight.add(place.weight, e)
		b.turnouts.byVoters.add(place.voters, e)
	}
}

// between returns every proposal that may be quorate in one view and not the other.
func (t turnouts) between(x, y Network) map[envelope.ID]*entry {
	near := maps.Clone(t.governing)
	t.byWeight.gather(near, weightShelf(quorumWeight(x.ActiveNodes, x.TotalReputation)), weightShelf(quorumWeight(y.ActiveNodes, y.TotalReputation)))
	if x.ActiveNodes != y.ActiveNodes {
		t.byVoters.gather(near, int64(x.ActiveNodes/2), int64(y.ActiveNodes/2))
	}
	return near
}

func (s shelves) add(at int64, e *entry) {
	if s[at] == nil {
		s[at] = map[envelope.ID]*entry{}
	}
	s[at][e.id] = e
}

func (s shelves) remove(at int64, e *entry) {
	if delete(s[at], e.id); len(s[at]) == 0 {
		delete(s, at)
	}
}

func (s shelves) gather(into map[envelope.ID]*entry, one, other int64) {
	low, high := min(one, other), max(one, other)
	if uint64(high-low) < uint64(len(s)) {
		for step := range high - low + 1 {
			maps.Copy(into, s[low+step])
		}
		return
	}
	for at, shelf := range s {
		if low <= at && at <= high {
			maps.Copy(into, shelf)
		}
	}
}
