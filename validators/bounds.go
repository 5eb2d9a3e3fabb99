package validators

// promising reports whether the open entries might complete the set.
// It may say yes in vain, but never says no to a set that exists.
func (s *search) promising(open []*entry) bool {
	for _, e := range open {
		s.visit(e)
	}
	if s.capacity(open, func(traits) bool { return true }) < s.seats {
		return false
	}
	having := func(want traits) int { return s.capacity(open, func(t traits) bool { return t&want == want }) }
	if s.newcomers > 0 && having(isNewcomer) < s.newcomers || s.standards > 0 && having(isStandard) < s.standards {
		return false
	}
	if s.newcomers > 0 && s.standards > 0 {
		// One with both traits counts twice, and any other at most once.
		either := s.capacity(open, func(t traits) bool { return t != 0 })
		if either+having(isNewcomer|isStandard) < s.newcomers+s.standards {
			return false
		}
	}
	return s.federations <= 0 ||
		s.reach(open, isNewcomer, s.newcomers) >= s.federations && s.reach(open, isStandard, s.standards) >= s.federations
}

// capacity bounds the seats that the matching entries can fill within the caps.
// It is the least of three counts, each of which heeds only some of the caps.
func (s *search) capacity(open []*entry, matches func(traits) bool) int {
	room := func(f int) int { return s.limits[perFederation] - s.taken[f] }
	places := 0 // in the federations that have more takers than room
	for _, e := range open {
		if matches(e.traits) {
			e.addTo(s.crowd, 1)
			for _, f := range e.federations {
				if s.crowd[f] == room(f)+1 {
					places += room(f)
				}
			}
		}
	}
	var byFederation, byRegion, byPlaces int
	costs := make([]int, s.widest+1) // entries, by how many of those places they take
	for _, e := range open {
		if !matches(e.traits) {
			continue
		}
		fullest, cost := none, 0
		for _, f := range e.federations {
			if over := s.crowd[f] - room(f); over > 0 {
				if cost++; fullest == none || over > s.crowd[fullest]-room(fullest) {
					fullest = f
				}
			}
		}
		costs[cost]++
		byFederation += s.admit(fullest, s.limits[perFederation])
		byRegion += s.admit(e.region, s.limits[perRegion])
	}
	for cost, entries := range costs {
		if cost > 0 {
			entries = min(entries, places/cost)
		}
		byPlaces, places = byPlaces+entries, places-entries*cost
	}
	s.wipe(open)
	return min(s.seats, byFederation, byRegion, byPlaces)
}

// admit is 1 while a group has room, and then 0.
func (s *search) admit(group, limit int) int {
	if group != none {
		if s.used[group]++; s.taken[group]+s.used[group] > limit {
			return 0
		}
	}
	return 1
}

// reach bounds the federations that can still gain a first seat, when some of
// the seats are reserved for a trait.
func (s *search) reach(open []*entry, trait traits, reserved int) int {
	var all, withTrait int
	gains := make([]int, s.widest+1) // entries, by how many they bring
	widestWithout := 0
	for _, e := range open {
		has, brings := e.traits&trait != 0, s.brings(e)
		if gains[brings]++; !has {
			widestWithout = max(widestWithout, brings)
		}
		for _, f := range e.federations {
			if s.taken[f] > 0 {
				continue
			}
			if s.crowd[f] == 0 {
				s.crowd[f], all = 1, all+1
			}
			if has && s.used[f] == 0 {
				s.used[f], withTrait = 1, withTrait+1
			}
		}
	}
	s.wipe(open)
	best, seats := 0, s.seats
	for brings := s.widest; brings > 0; brings-- {
		n := min(seats, gains[brings])
		best, seats = best+n*brings, seats-n
	}
	return min(all, best, withTrait+(s.seats-max(0, reserved))*widestWithout)
}

// wipe zeroes the scratch space, at a cost that the steps have paid for.
func (s *search) wipe(open []*entry) {
	for _, e := range open {
		for _, f := range e.federations {
			s.crowd[f], s.used[f] = 0, 0
		}
		if e.region != none {
			s.crowd[e.region], s.used[e.region] = 0, 0
		}
	}
}
