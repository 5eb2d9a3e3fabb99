package federation

import (
	"slices"
	"strings"
	"time"

	"github.com/valence-go/valence/federation/internal/graph"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/parallel"
)

const (
	maxCompared = 2_000
	// sameWeek is the temporal independence of federations created within 7 days.
	sameWeek fixed.Value = 3000
)

// Independence is how far apart two federations are, from 0 to 1.
type Independence struct {
	A, B ID
	// Overall weighs the five dimensions. Cluster detection uses it, since a
	// lack of data is no sign of collusion.
	Overall fixed.Value
	// Proven is Overall with no credit for a dimension that lacks data.
	// Elevation uses it.
	Proven fixed.Value

	Membership, Leadership, Trust, Temporal, Behavior fixed.Value
}

// Independence compares every two of up to 2,000 federations, on all cores. The
// pairs are in order of A and then B, with A before B.
func (r *Registry) Independence(ids ...ID) ([]Independence, error) {
	federations, err := r.lookUpAll(ids, maxCompared)
	if err != nil {
		return nil, err
	}
	return r.pairs(federations), nil
}

func (r *Registry) pairs(federations []*federationState) []Independence {
	n := len(federations)
	pairs := make([]Independence, n*(n-1)/2)
	r.compare(federations, func(row *row) {
		next := pairs[row.i*(2*n-row.i-1)/2:]
		for j := row.i + 1; j < n; j++ {
			row.fill(j, &next[j-row.i-1])
		}
	})
	return pairs
}

// comparison indexes a group of federations.
type comparison struct {
	profiles                 []profile
	members, leaders, timing *graph.Overlaps
}

type profile struct {
	id      ID
	created int64
	// traced means that a leader has a trust source, and active that there are beliefs.
	traced, active bool
}

// row holds what federation i has in common with each of the others.
type row struct {
	*comparison
	i                                          int
	sharedMembers, sharedLeaders, sharedTiming []int64
	hops                                       []uint8
}

type topicDay struct {
	topic string
	day   int64
}

// compare calls visit with the row of each federation, on all cores. A row is
// valid only during its call.
func (r *Registry) compare(federations []*federationState, visit func(*row)) {
	n := len(federations)
	c := &comparison{profiles: make([]profile, n)}
	for i, f := range federations {
		c.profiles[i] = profile{f.ID, f.Created.UnixNano(), len(r.circle(f.core()...)) > len(f.core()), len(f.beliefs) > 0}
	}
	var hops *graph.Hops
	indexes := []func(){
		func() { c.members = graph.NewOverlaps(n, func(i int) []identity.ID { return federations[i].roster() }) },
		func() {
			hops = graph.NewHops(n, func(i int) []identity.ID { return federations[i].core() },
				func(id identity.ID) []identity.ID { return slices.Concat(r.agents[id].TrustSources, r.trusted[id]) })
		},
		func() { c.timing = graph.NewOverlaps(n, func(i int) []topicDay { return federations[i].topicDays() }) },
		func() {
			c.leaders = graph.NewOverlaps(n, func(i int) []identity.ID { return r.circle(federations[i].core()...) })
		},
	}
	parallel.Each(len(indexes), func(i int) { indexes[i]() })
	parallel.Each((n+graph.Batch-1)/graph.Batch, func(batch int) {
		row := &row{comparison: c, sharedMembers: make([]int64, n), sharedLeaders: make([]int64, n), sharedTiming: make([]int64, n)}
		for k, distances := range hops.From(batch * graph.Batch) {
			row.i, row.hops = batch*graph.Batch+k, distances
			c.members.Row(row.i, row.sharedMembers)
			c.leaders.Row(row.i, row.sharedLeaders)
			c.timing.Row(row.i, row.sharedTiming)
			visit(row)
		}
	})
}

func (f *federationState) roster() []identity.ID {
	ids := make([]identity.ID, len(f.Members))
	for i, m := range f.Members {
		ids[i] = m.ID
	}
	return ids
}

func (f *federationState) topicDays() []topicDay {
	all := make([]topicDay, len(f.beliefs))
	for i, b := range f.beliefs {
		all[i] = topicDay{strings.ToLower(b.Domain), dayOf(b.Shared)}
	}
	return all
}

// fill writes the independence of federations i and j.
func (r *row) fill(j int, p *Independence) {
	a, b := &r.profiles[r.i], &r.profiles[j]
	p.A, p.B = a.id, b.id
	p.Membership, p.Leadership, p.Behavior = fixed.One, fixed.One, fixed.One
	if both := r.sharedMembers[j]; both > 0 {
		union := r.members.Size(r.i) + r.members.Size(j) - both
		if p.Membership = fixed.Ratio(union-both, union); 5*both > union {
			p.Membership /= 2
		}
	}
	if both := r.sharedLeaders[j]; both > 0 {
		larger := max(r.leaders.Size(r.i), r.leaders.Size(j))
		p.Leadership = fixed.Ratio(larger-both, larger)
	}
	if both := r.sharedTiming[j]; both > 0 {
		union := r.timing.Size(r.i) + r.timing.Size(j) - both
		p.Behavior = fixed.Ratio(union-both, union)
	}
	p.Trust = fixed.Value(r.hops[j]) * (fixed.One / graph.Far)
	p.Temporal = temporal(time.Duration(a.created - b.created).Abs())

	always, trust, behavior := 35*p.Membership+10*p.Temporal, 25*p.Leadership+15*p.Trust, 15*p.Behavior
	p.Overall = (always + trust + behavior) / 100
	if !a.traced || !b.traced {
		trust = 0
	}
	if !a.active || !b.active {
		behavior = 0
	}
	p.Proven = (always + trust + behavior) / 100
}

func temporal(gap time.Duration) fixed.Value {
	switch {
	case gap < 7*day:
		return sameWeek
	case gap < 30*day:
		return 7000
	}
	return fixed.One
}
