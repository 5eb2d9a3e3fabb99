package governance

import (
	"cmp"
	"maps"
	"slices"

	"github.com/valence-go/valence/envelope"
)

// reopenedVoting is how long after its deadline a protocol change that lost to
// another takes new votes. It is fixed, so nodes agree on it whenever they learn
// of the loss.
const reopenedVoting = 90 * day

// contest settles which ratified change replaces each protocol version.
type contest struct {
	passing  map[envelope.ID]*entry // changes whose first poll ratifies them
	winners  map[int]change         // by the version that they replace
	versions Versions
	stale    bool
	waiting  []waiting
}

// waiting is a change whose status is reported once the contest is resolved.
type waiting struct {
	*entry
	decided bool
}

// change is one poll of a protocol change. A second poll is on replacing the
// version that beat it, with every date moved by the same span.
type change struct {
	*entry
	poll int
}

func (e *entry) change(round int) change { return change{e, round} }

func (c change) closes() int64     { return c.deadline(c.poll) }
func (c change) activation() int64 { return activation(c.terms.Tier, c.closes()) }
func (c change) eol() int64        { return c.terms.EOL.UnixMilli() + int64(c.poll)*reopenedVoting }

func (e *entry) changesVersion() bool { return !e.terms.EOL.IsZero() }

func (e *entry) deadline(round int) int64 {
	return e.terms.Deadline.UnixMilli() + int64(round)*reopenedVoting
}

// rounds returns how many polls e can have.
func (e *entry) rounds() int {
	if e.changesVersion() {
		return 2
	}
	return 1
}

// round returns the poll that decides e now.
func (e *entry) round() int {
	if e.closed[0] && !e.lostTo[0].IsZero() {
		return 1
	}
	return 0
}

// pollAt returns the poll that a vote signed at the given time belongs to.
func (e *entry) pollAt(at int64) int {
	if e.changesVersion() && at > e.deadline(0) {
		return 1
	}
	return 0
}

// enter notes whether e is in the contest, and on what footing.
func (b *Book) enter(e *entry) {
	if !e.changesVersion() {
		return
	}
	var passes, closed [2]bool
	for round := range passes {
		closed[round] = b.now > e.deadline(round)
		passes[round] = !b.withdrawn(e) && b.tally(e, round).Ratifies() && b.bar(e) == nil
	}
	if passes == e.passes && closed == e.closed {
		return
	}
	b.leave(e)
	e.passes, e.closed = passes, closed
	if passes[0] {
		b.contest.passing[e.id], b.contest.stale = e, true
	}
}

func (b *Book) leave(e *entry) {
	if b.contest.passing[e.id] != nil {
		delete(b.contest.passing, e.id)
		e.lostTo, b.contest.stale = [2]envelope.ID{}, true
	}
}

// relink notes that e has come or gone, which may join or part two rivals.
func (c *contest) relink(e *entry) {
	c.stale = c.stale || len(c.passing) > 1 && e.terms.Governs()
}

// resolve picks the winners again if anything has changed.
func (b *Book) resolve() {
	c := &b.contest
	if !c.stale {
		return
	}
	fields := map[int][]change{}
	for _, e := range sorted(c.passing) {
		c.waiting = append(c.waiting, waiting{e, e.note.Closings[e.round()] != nil})
		e.lostTo = [2]envelope.ID{}
		fields[e.terms.Replaces] = append(fields[e.terms.Replaces], e.change(0))
	}
	c.winners = map[int]change{}
	for len(fields) > 0 {
		version := slices.Min(slices.Collect(maps.Keys(fields)))
		winner := b.winner(fields[version])
		c.winners[version] = winner
		for _, loser := range fields[version] {
			if loser == winner {
				continue
			}
			loser.lostTo[loser.poll] = winner.id
			if loser.poll == 0 && loser.closed[0] && loser.passes[1] {
				fields[version+1] = append(fields[version+1], loser.change(1))
			}
		}
		delete(fields, version)
	}
	for _, w := range c.waiting {
		if b.proposals[w.id] != nil {
			b.report(w.entry, w.decided)
		}
	}
	c.waiting, c.stale = nil, false
	if versions := b.versionsFrom(c.versions.Speaks); versions != c.versions {
		c.versions = versions
		b.emit(VersionsChanged{versions})
	}
}

// winner picks among contradictory changes: one that supersedes another beats
// it, and otherwise the earlier deadline and then the lower id wins. An open
// poll cannot unseat a closed one, since its tally may still turn.
func (b *Book) winner(field []change) change {
	beaten := map[envelope.ID]bool{}
	for _, c := range field {
		// An id is a hash over the one it supersedes, so the chain has no cycle. It
		// ends at a content proposal, which nodes delete in time.
		for e := b.proposals[c.terms.Supersedes]; e != nil && e.terms.Governs(); e = b.proposals[e.terms.Supersedes] {
			if c.closed[c.poll] || !e.closed[0] {
				beaten[e.id] = true
			}
		}
	}
	field = slices.DeleteFunc(slices.Clone(field), func(c change) bool { return beaten[c.id] })
	return slices.MinFunc(field, func(x, y change) int {
		return cmp.Or(cmp.Compare(x.closes(), y.closes()), x.id.Compare(y.id))
	})
}
