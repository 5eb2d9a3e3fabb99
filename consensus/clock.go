package consensus

import "time"

// setClock follows the host's clock. A small step back is waited out. After a large
// one the timers move back with it, or they would stand until the clock caught up.
func (e *Engine) setClock(now time.Time) {
	if now.After(e.now) {
		e.now = now
	}
	back := e.now.Sub(now)
	if back <= e.params.Round {
		return
	}
	e.now = now
	timers := []*time.Time{
		&e.proposeAt, &e.revealAt, &e.giveUpAt, &e.forkAt, &e.entered,
		&e.inbox.checkAt, &e.fetcher.at, &e.gossip.announceAt, &e.gossip.repairAt,
	}
	for i := range e.watches {
		timers = append(timers, &e.watches[i].ask, &e.watches[i].until)
	}
	for _, n := range e.gossip.neighbours {
		timers = append(timers, &n.renewAt)
	}
	for _, at := range timers {
		if !at.IsZero() {
			*at = at.Add(-back)
		}
	}
}
