package validators

import "slices"

// searchSteps bounds one search. With overlapping federations the problem is
// set packing, so some pools defeat any search. Changing the bound, or how
// steps are counted, changes the protocol.
const searchSteps = 1 << 20

// none is the group of a candidate with no federation, or no region.
const none = -1

// traits are the qualities for which seats are reserved.
type traits uint8

const (
	isNewcomer traits = 1 << iota
	isStandard
)

// count is 1 if t has all of want, and otherwise 0.
func (t traits) count(want traits) int {
	if t&want == want {
		return 1
	}
	return 0
}

// entry is a candidate with its federations and region numbered as groups.
type entry struct {
	rank        int
	traits      traits
	federations []int
	region      int
}

// pool holds the entries in the draw's order.
type pool struct {
	entries []*entry
	groups  int
	// widest is the most federations that one entry has.
	widest int
}

func newPool(lots []lot) pool {
	p := pool{entries: make([]*entry, len(lots))}
	number := func(known map[string]int, name string) int {
		group, ok := known[name]
		if !ok {
			group, known[name] = p.groups, p.groups
			p.groups++
		}
		return group
	}
	federations, regions := map[string]int{}, map[string]int{"": none}
	for rank, l := range lots {
		e := &entry{rank: rank, region: number(regions, l.candidate.Region)}
		for _, name := range l.candidate.Federations {
			e.federations = append(e.federations, number(federations, name))
		}
		if l.candidate.Tenure == 0 {
			e.traits |= isNewcomer
		}
		if TierOf(l.candidate.Stake) == TierStandard {
			e.traits |= isStandard
		}
		p.entries[rank], p.widest = e, max(p.widest, len(e.federations))
	}
	return p
}

// search is a set in the making.
type search struct {
	pool
	limits limits
	chosen []*entry
	// taken counts the chosen by group.
	taken []int
	// What is still to find. All but seats may fall below zero.
	seats, newcomers, standards, federations int
	steps                                    int64
	// Scratch space by group, zero between uses.
	crowd, used []int
}

func (p pool) newSearch(seats int, l limits, steps int64) *search {
	return &search{
		pool: p, limits: l, seats: seats, steps: steps,
		newcomers: max(l[newcomers], seats-l[returning]), standards: l[standards], federations: l[federations],
		taken: make([]int, p.groups), crowd: make([]int, p.groups), used: make([]int, p.groups),
	}
}

// first returns the earliest set within the limits, or nil. A set is earlier if
// it holds the best-ranked candidate on whom the two differ.
func (p pool) first(seats int, l limits) (set []*entry, gaveUp bool) {
	s := p.newSearch(seats, l, searchSteps)
	// Most pools need no backtracking, and a pass that skips only who cannot fit finds the same set.
	for _, e := range p.entries {
		if s.fits(e) {
			if s.seat(e); s.seats == 0 {
				return s.chosen, false
			}
		}
	}
	for len(s.chosen) > 0 {
		s.unseat()
	}
	if s.extend(p.entries) {
		return s.chosen, false
	}
	return nil, s.steps < 0
}

// extend completes the set from the open entries, or leaves it as it was.
func (s *search) extend(open []*entry) bool {
	if s.seats == 0 {
		return true
	}
	open = slices.DeleteFunc(slices.Clone(open), func(e *entry) bool {
		s.visit(e)
		return !s.fits(e)
	})
	for s.steps >= 0 && s.promising(open) {
		head := open[0]
		if s.seat(head); s.extend(open[1:]) {
			return true
		}
		s.unseat()
		open = s.without(head, open[1:])
	}
	return false
}

func (s *search) visit(e *entry) { s.steps -= 1 + int64(len(e.federations)) }

// fits reports whether e is within the caps, and leaves enough seats for each minimum.
func (s *search) fits(e *entry) bool {
	for _, f := range e.federations {
		if s.taken[f] >= s.limits[perFederation] {
			return false
		}
	}
	rest := s.seats - 1
	return (e.region == none || s.taken[e.region] < s.limits[perRegion]) &&
		s.newcomers-e.traits.count(isNewcomer) <= rest &&
		s.standards-e.traits.count(isStandard) <= rest &&
		s.federations-s.brings(e) <= rest*s.widest
}

// brings counts the federations of e that have no seat yet.
func (s *search) brings(e *entry) (n int) {
	for _, f := range e.federations {
		if s.taken[f] == 0 {
			n++
		}
	}
	return n
}

func (s *search) seat(e *entry) {
	s.chosen = append(s.chosen, e)
	s.enter(e)
}

func (s *search) unseat() {
	s.exit(s.chosen[len(s.chosen)-1])
	s.chosen = s.chosen[:len(s.chosen)-1]
}

func (s *search) enter(e *entry) {
	s.federations -= s.brings(e)
	s.book(e, 1)
}

func (s *search) exit(e *entry) {
	s.book(e, -1)
	s.federations += s.brings(e)
}

func (s *search) book(e *entry, n int) {
	s.seats -= n
	s.newcomers -= n * e.traits.count(isNewcomer)
	s.standards -= n * e.traits.count(isStandard)
	e.addTo(s.taken, n)
}

func (e *entry) addTo(byGroup []int, n int) {
	for _, f := range e.federations {
		byGroup[f] += n
	}
	if e.region != none {
		byGroup[e.region] += n
	}
}

// without drops the entries that failed could stand in for. No set can be
// completed with failed, so none can with them.
func (s *search) without(failed *entry, open []*entry) []*entry {
	for _, e := range open {
		e.addTo(s.crowd, 1)
	}
	// Standing in can break a cap only in a group that the others could fill.
	tight := func(group, limit int) bool { return s.taken[group]+min(s.crowd[group], s.seats-1) >= limit }
	shared := slices.DeleteFunc(slices.Clone(failed.federations), func(f int) bool { return !tight(f, s.limits[perFederation]) })
	anyRegion := failed.region == none || !tight(failed.region, s.limits[perRegion])
	for _, e := range open {
		e.addTo(s.crowd, -1)
	}
	var needed traits
	if s.newcomers > 0 {
		needed |= isNewcomer
	}
	if s.standards > 0 {
		needed |= isStandard
	}
	for _, f := range shared {
		s.crowd[f] = 1
	}
	failed.addTo(s.used, 1)
	defer s.wipe([]*entry{failed})
	return slices.DeleteFunc(open, func(e *entry) bool {
		if e.traits&needed&^failed.traits != 0 || !anyRegion && e.region != failed.region {
			return false
		}
		common := 0
		for _, f := range e.federations {
			if s.used[f] == 0 && s.taken[f] == 0 && s.federations > 0 {
				return false
			}
			common += s.crowd[f]
		}
		return common == len(shared)
	})
}
