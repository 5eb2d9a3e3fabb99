package consensus_test

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/internal/adversary"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// searchParams has short epochs, so that a few rounds cross their boundaries.
var searchParams = consensus.Params{
	Round: 10 * time.Second, Timeout: 12 * time.Second, CommitPhase: 8 * time.Second, RevealPhase: 2 * time.Second,
	EpochRounds: 4, DisputeEpochs: 1, DisputeTime: time.Second,
}

// resumeBound is how many base timeouts may pass, after the network heals, before
// every honest arbiter has a HARD round that had not begun by then.
const resumeBound = 20

// breach names a rule to switch off in every engine.
type breach int

const (
	noBreach breach = iota
	voteAfterClosing
	anyParent
	anyChild
	sendBeforeWrite
)

// schedule is a cluster with up to f faulty arbiters and a hostile network, all drawn from one seed.
type schedule struct {
	*cluster
	// chaos lasts until some member is in round last, or for at most patience.
	last     uint64
	patience time.Duration
	front    uint64
}

func newSchedule(n int, seed uint64, b breach, real bool) *schedule {
	s := &schedule{cluster: newCluster(n, searchParams, seed)}
	s.real, s.sendFirst, s.mayHalt = real, b == sendBeforeWrite, b != noBreach
	if real {
		s.cache = new(consensus.SignatureCache)
	}
	s.observe = func(*member, consensus.Event) {}
	s.stepped = func(m *member) { s.front = max(s.front, m.Current()) }
	var origin consensus.Ref
	binary.BigEndian.PutUint64(origin.Root[:], seed+1)
	// Faulty engines sometimes ignore the voting rules as well.
	lawless := s.chance(2)
	s.configure = func(m *member, config *consensus.Config) {
		config.Origin = origin
		config.Break(b == voteAfterClosing || lawless && !m.honest(), b == anyParent || lawless && !m.honest(), b == anyChild)
	}
	if seed%2 == 0 {
		s.storm(n)
	} else {
		s.ambush(n)
	}
	for _, m := range s.members {
		m.hard = origin
	}
	return s
}

// chance is true one time in n.
func (s *schedule) chance(n int) bool { return s.random.IntN(n) == 0 }

func (s *schedule) upTo(d time.Duration) time.Duration {
	return time.Millisecond + time.Duration(s.random.Int64N(int64(d)))
}

// storm draws adversaries, a topology, partitions, loss, repeats, delays, clock skew and crashes.
func (s *schedule) storm(n int) {
	names, f := adversary.Names(), consensus.Tolerance(n)
	if s.chance(4) {
		f = s.random.IntN(f + 1)
	}
	for _, seat := range s.random.Perm(n)[:f] {
		if pick := s.random.IntN(len(names) + 1); pick < len(names) {
			s.corrupt(seat, names[pick])
		} else {
			s.twin(seat)
		}
	}
	if s.chance(8) {
		s.add(-1)
	}
	if n > 7 || s.chance(4) {
		s.thin()
	}
	for _, m := range s.members {
		if m.idle = s.chance(6); s.chance(8) {
			m.skew = s.upTo(time.Hour)
		}
	}
	s.last, s.patience = 3+s.random.Uint64N(6), s.upTo(8*searchParams.Timeout)
	loss := []int{0, 5, 20, 40}[s.random.IntN(4)]
	slow := []time.Duration{50 * time.Millisecond, time.Second, searchParams.Timeout}[s.random.IntN(3)]
	sides, until := make([]int, len(s.members)), s.now
	s.route = func(from, to *member, data []byte) time.Duration {
		if !s.now.Before(until) {
			parts := 1 + s.random.IntN(3)
			for i := range sides {
				sides[i] = s.random.IntN(parts)
			}
			until = s.now.Add(s.upTo(2 * searchParams.Timeout))
		}
		if sides[from.index] != sides[to.index] || s.random.IntN(100) < loss {
			return -1
		}
		if s.chance(30) {
			s.schedule(entry{at: s.now.Add(s.upTo(2 * searchParams.Timeout)), from: from, to: to, data: data})
		}
		return s.upTo(slow)
	}
	if odds := []int{0, 8, 40}[s.random.IntN(3)]; odds > 0 {
		s.crashes(odds * max(1, n/7))
	}
}

func (s *schedule) crashes(odds int) {
	s.downtime = func() time.Duration {
		return s.upTo([]time.Duration{time.Second, searchParams.Timeout}[s.random.IntN(2)])
	}
	s.fate = func(*member) crash {
		if s.chance(odds) {
			return crash(1 + s.random.IntN(3))
		}
		return noCrash
	}
}

// thin links the honest members in a ring, and each member to about two others at random.
func (s *schedule) thin() {
	links := map[[2]int]bool{}
	link := func(a, b int) { links[[2]int{a, b}], links[[2]int{b, a}] = true, true }
	honest := slices.DeleteFunc(slices.Clone(s.members), func(m *member) bool { return !m.honest() })
	for i, m := range honest {
		link(m.index, honest[(i+1)%len(honest)].index)
	}
	for _, m := range s.members {
		for range min(2, len(s.members)/4) {
			link(m.index, s.random.IntN(len(s.members)))
		}
	}
	s.linked = func(a, b int) bool { return links[[2]int{a, b}] }
}

// plot is what an ambush does to one round.
type plot struct {
	// collector alone gets the reveals, unless it is nil.
	collector *member
	// The certificate is not shown to a member that is below round hidden.
	hidden uint64
	// deaf has a bit for each member that does not get the proposals of a given leader.
	deaf []uint64
	// blackout keeps from honest members the proposals that skip a round.
	blackout bool
}

// ambush sets f twins against the rules that link rounds. It lets one member alone
// form a round's certificate, and keeps that from the others until they have moved on.
func (s *schedule) ambush(n int) {
	for _, seat := range s.random.Perm(n)[:consensus.Tolerance(n)] {
		s.twin(seat)
	}
	// A few rounds are attacked, and the calm ones after them build on whatever is left.
	first := 1 + s.random.IntN(2)
	calm := first + 2 + s.random.IntN(3)
	s.last, s.patience = uint64(calm+3), 30*searchParams.Timeout
	plots := make([]plot, s.last+1)
	for round := range plots {
		p := &plots[round]
		if p.deaf = make([]uint64, len(s.members)); round < first || round >= calm {
			continue
		}
		if !s.chance(8) {
			p.collector, p.hidden = s.members[s.random.IntN(len(s.members))], uint64(round+2+s.random.IntN(2))
		}
		if round == calm-1 && s.chance(2) {
			p.hidden = s.last
		}
		if s.chance(4) {
			for i := range p.deaf {
				p.deaf[i] = s.random.Uint64()
			}
		}
	}
	if s.chance(3) {
		// A twin sits on a certificate, and what it builds on that arrives after the next round has closed.
		honest := slices.DeleteFunc(slices.Clone(s.members), func(m *member) bool { return !m.honest() })
		before, after := &plots[calm-2], &plots[calm-1]
		before.collector, before.hidden = s.members[n], uint64(calm)
		after.collector, after.hidden, after.blackout = honest[s.random.IntN(len(honest))], s.last, true
		clear(before.deaf)
		clear(after.deaf)
	}
	plotOf := func(round uint64) *plot { return &plots[min(round, s.last)] }
	type held struct {
		entry
		round uint64
	}
	waiting, moved := make([][]held, len(s.members)), s.now
	s.route = func(from, to *member, data []byte) time.Duration {
		kind := wire.KindOf(data)
		if kind == wire.KindCommit || kind == wire.KindFetch || kind == wire.KindAnchor {
			return s.upTo(20 * time.Millisecond)
		}
		if kind >= wire.KindEvidence && kind != wire.KindChain {
			return -1
		}
		m, delay, shown := must(s.domain.Decode(data)), s.upTo(20*time.Millisecond), uint64(0)
		switch body := m.Body.(type) {
		case *wire.Reveal:
			if collector := plotOf(m.Round).collector; collector != nil && collector != to {
				return -1
			}
		case *wire.Proposal:
			if p := plotOf(m.Round); p.deaf[from.index]>>(to.index%64)&1 == 1 || p.blackout && to.honest() && body.Parent.Round+1 < m.Round {
				return -1
			}
			shown, delay = body.Parent.Round, s.upTo(time.Second)
		case *wire.ViewChange:
			shown = body.High.Round
		case *wire.Chain:
			shown = body.Links[len(body.Links)-1].Block.Round
		}
		if hidden := plotOf(shown).hidden; shown > 0 && to.Engine != nil && to.Current() < hidden {
			waiting[to.index] = append(waiting[to.index], held{entry{from: from, to: to, data: data}, hidden})
			return -1
		}
		return delay
	}
	s.stepped = func(m *member) {
		if m.Current() > s.front {
			s.front, moved = m.Current(), s.now
		}
		// An ambush that has stalled everyone gives up its secrets.
		stalled := s.now.Sub(moved) > 5*searchParams.Timeout
		waiting[m.index] = slices.DeleteFunc(waiting[m.index], func(h held) bool {
			if h.round > m.Current() && !stalled {
				return false
			}
			h.at = s.now.Add(s.upTo(100 * time.Millisecond))
			s.schedule(h.entry)
			return true
		})
	}
}

// play runs the chaos, heals the network, and returns how long a new HARD round then took.
func (s *schedule) play() (time.Duration, error) {
	s.startAll().runUntil(s.patience, func() bool { return s.front >= s.last })
	s.fate, s.stepped = nil, nil
	s.route = func(_, _ *member, _ []byte) time.Duration { return s.upTo(50 * time.Millisecond) }
	healed, target := s.now, s.front+1
	resumed := func() bool {
		return !slices.ContainsFunc(s.members, func(m *member) bool { return m.honest() && m.hard.Round < target })
	}
	if !s.runUntil(resumeBound*searchParams.Timeout, resumed) && !s.mayHalt {
		s.violate(errStalled, "no HARD round %d", target)
	}
	return s.now.Sub(healed), s.violation
}
