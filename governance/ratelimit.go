package governance

import (
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
)

const (
	proposalsPerWindow = 3
	proposalWindow     = 7 * day
)

// checkRate refuses a proposal that has three standing before it in its window.
func (b *Book) checkRate(author identity.ID, s stamp) error {
	held := b.byAuthor[author]
	i, _ := slices.BinarySearchFunc(held, s, func(e *entry, s stamp) int { return e.compare(s) })
	return checkWindow(held[:i], s.at)
}

// checkAllowance also counts later proposals, so that a node whose clock went
// back does not displace one of its own.
func (b *Book) checkAllowance(author identity.ID, s stamp) error {
	return checkWindow(b.byAuthor[author], s.at)
}

func checkWindow(earlier []*entry, at int64) error {
	if len(earlier) < proposalsPerWindow {
		return nil
	}
	if free := earlier[len(earlier)-proposalsPerWindow].at + proposalWindow; at < free {
		return &RateLimitError{
			Limit:   proposalsPerWindow,
			Window:  time.Duration(proposalWindow) * time.Millisecond,
			RetryAt: fromMillis(free),
		}
	}
	return nil
}

// enrol adds proposals to an author's list. The earliest three of any window
// stand whatever order they came in, so a late arrival can displace another.
func (b *Book) enrol(author identity.ID, entries ...*entry) {
	all := slices.Concat(b.byAuthor[author], entries)
	slices.SortFunc(all, func(x, y *entry) int { return x.compare(y.stamp) })
	var standing, displaced []*entry
	for _, e := range all {
		switch {
		case b.proposals[e.id] == nil:
		case checkWindow(standing, e.at) == nil:
			standing = append(standing, e)
		default:
			displaced = append(displaced, e)
		}
	}
	b.setProposals(author, standing)
	for _, e := range displaced {
		b.displace(e)
	}
}

func (b *Book) displace(e *entry) {
	b.emit(Displaced{Proposal: e.id})
	b.remove(e)
}

func (b *Book) setProposals(author identity.ID, entries []*entry) {
	if len(entries) == 0 {
		delete(b.byAuthor, author)
	} else {
		b.byAuthor[author] = entries
	}
}
