package peering

// lane runs costly jobs for peers a few at a time, in the order they came. Its
// users bound how many one link can have in it.
type lane struct {
	free    int
	waiting []job
}

type job struct {
	link *link
	run  func(done func())
	skip func()
}

// enter calls run when its turn comes, or skip if the link ends first.
func (q *lane) enter(l *link, run func(done func()), skip func()) {
	q.waiting = append(q.waiting, job{l, run, skip})
	q.advance()
}

func (q *lane) advance() {
	for q.free > 0 && len(q.waiting) > 0 {
		next := q.waiting[0]
		q.waiting[0], q.waiting = job{}, q.waiting[1:]
		q.free--
		next.run(func() {
			q.free++
			q.advance()
		})
	}
}

// forget drops the jobs that wait for a link which has ended.
func (q *lane) forget(l *link) {
	jobs := q.waiting
	q.waiting = nil
	for _, j := range jobs {
		if j.link == l {
			defer j.skip()
		} else {
			q.waiting = append(q.waiting, j)
		}
	}
}
