package governance

import (
	"maps"
	"math"
	"slices"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

// maxCasts is how many of an identity's votes, or adoptions, a proposal keeps.
// The newest stay, so all nodes end with the same ones. Older ones matter only
// when a withdrawal or a key's retirement later voids the newest.
const maxCasts = 8

const never = math.MaxInt64

// cast is one vote or adoption.
type cast struct {
	*Message
	weight fixed.Value
}

// casts holds each identity's newest votes or adoptions, oldest first.
type casts map[identity.ID][]cast

// admits reports why m cannot join the casts of who.
func (c casts) admits(who identity.ID, m *Message) error {
	held := c[who]
	i, found := searchCasts(held, m)
	switch {
	case found:
		return ErrDuplicate
	case i == 0 && len(held) == maxCasts:
		return ErrSuperseded
	}
	return nil
}

// add inserts one cast, and returns any that it pushes out.
func (c *casts) add(who identity.ID, one cast) (out []cast) {
	if *c == nil {
		*c = casts{}
	}
	held := (*c)[who]
	i, _ := searchCasts(held, one.Message)
	held = slices.Insert(held, i, one)
	if len(held) > maxCasts {
		out = []cast{held[0]}
		held = slices.Delete(held, 0, 1)
	}
	(*c)[who] = held
	return out
}

// standing returns the newest cast of who that was made by the given time.
func (c casts) standing(who identity.ID, by int64) (cast, bool) {
	for _, one := range slices.Backward(c[who]) {
		if one.at <= by {
			return one, true
		}
	}
	return cast{}, false
}

func (c casts) identities() []identity.ID {
	return slices.SortedFunc(maps.Keys(c), identity.ID.Compare)
}

func searchCasts(held []cast, m *Message) (int, bool) {
	return slices.BinarySearchFunc(held, m.stamp, func(c cast, s stamp) int { return c.compare(s) })
}

// poll is one round of voting, with running sums so that a vote costs the same
// however many came before it.
type poll struct {
	votes casts
	sums  Tally
}

// add records a vote. Votes made after the given time are kept but not counted.
func (p *poll) add(who identity.ID, vote cast, by int64) (out []cast) {
	p.count(who, by, -1)
	out = p.votes.add(who, vote)
	p.count(who, by, +1)
	return out
}

func (p *poll) recount(by int64) {
	p.sums = Tally{}
	for who := range p.votes {
		p.count(who, by, +1)
	}
}

func (p *poll) count(who identity.ID, by int64, sign int) {
	if vote, ok := p.votes.standing(who, by); ok {
		p.sums.add(vote, sign)
	}
}
