package sim

import (
	"math"
	"time"
)

// scheduler runs tasks in order of time, and those of one time in the order
// that they were given.
type scheduler struct {
	now time.Duration
	// ready holds what is to run now, from head on.
	ready []task
	head  int
	// timers is a heap in which each entry has four children.
	timers []timer
	count  uint64
}

type task struct {
	run func() // nil once it is cancelled
	// owner is the node process that it ends with, or nil.
	owner *driver
}

type timer struct {
	at    time.Duration
	order uint64
	task  *task
}

func (a timer) before(b timer) bool { return a.at < b.at || a.at == b.at && a.order < b.order }

func (s *scheduler) post(owner *driver, run func()) { s.ready = append(s.ready, task{run, owner}) }

// later returns the time d from now, without overflow.
func (s *scheduler) later(d time.Duration) time.Duration {
	return s.now + min(max(d, 0), math.MaxInt64-s.now)
}

func (s *scheduler) after(d time.Duration, owner *driver, run func()) *task {
	s.count++
	t := timer{s.later(d), s.count, &task{run, owner}}
	i := len(s.timers)
	s.timers = append(s.timers, t)
	for i > 0 && t.before(s.timers[(i-1)/4]) {
		s.timers[i], i = s.timers[(i-1)/4], (i-1)/4
	}
	s.timers[i] = t
	return t.task
}

func (s *scheduler) pop() timer {
	first, size := s.timers[0], len(s.timers)-1
	last, i := s.timers[size], 0
	for child := 1; child < size; child = 4*i + 1 {
		least := child
		for other := child + 1; other < min(child+4, size); other++ {
			if s.timers[other].before(s.timers[least]) {
				least = other
			}
		}
		if !s.timers[least].before(last) {
			break
		}
		s.timers[i], i = s.timers[least], least
	}
	s.timers[i], s.timers[size] = last, timer{}
	s.timers = s.timers[:size]
	return first
}

func (s *scheduler) busy() bool { return s.head < len(s.ready) }

// step runs one task, and reports false if none is due by the limit.
func (s *scheduler) step(limit time.Duration) bool {
	var next task
	switch {
	case s.busy():
		next, s.ready[s.head] = s.ready[s.head], task{}
		if s.head++; !s.busy() {
			s.ready, s.head = s.ready[:0], 0
		}
	case len(s.timers) > 0 && s.timers[0].at <= limit:
		t := s.pop()
		s.now, next = max(s.now, t.at), *t.task
	default:
		return false
	}
	if next.run != nil && (next.owner == nil || !next.owner.stopped) {
		next.run()
	}
	return true
}
