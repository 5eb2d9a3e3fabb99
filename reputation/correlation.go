package reputation

import (
	"context"
	"math/bits"
	"slices"

	"github.com/valence-go/valence/identity"
)

const (
	minShared = 20
	// maxRings bounds the passes of one analysis.
	maxRings = 16
)

// Contested reports whether the smaller side of a vote has at least a quarter of
// it. Agreeing on anything else is what honest nodes do, and a smaller bloc
// could not have changed the result.
func Contested(endorse, reject int) bool {
	return endorse > 0 && reject > 0 && 4*min(endorse, reject) >= endorse+reject
}

// ballots is how one voter voted on the contested proposals, a bit for each.
type ballots struct {
	Voter
	voted, endorsed []uint64
	count, lost     int
}

// correlated finds rings one at a time, beginning with the one that is outvoted
// most, and leaves each out of the next pass. An agreeing majority looks like a
// ring only on proposals that a real ring contests, and so is not flagged.
func correlated(ctx context.Context, voters []Voter, splits []Split) (alerts []Alert, err error) {
	excluded := map[identity.ID]bool{}
	for range maxRings {
		all, contested := tabulate(voters, splits, excluded)
		groups, err := alikeGroups(ctx, all)
		if err != nil {
			return nil, err
		}
		var ring []Voter
		worstLost, worstCount := -1, 1
		for _, group := range groups {
			var members []Voter
			lost, count := 0, 0
			for _, b := range group {
				members, lost, count = append(members, b.Voter), lost+b.lost, count+b.count
			}
			if len(group) >= minRing && int64(lost)*int64(worstCount) > int64(worstLost)*int64(count) {
				ring, worstLost, worstCount = members, lost, count
			}
		}
		if ring == nil {
			break
		}
		alerts = append(alerts, newAlert(SignCorrelation, ring, "%d voters agree on over 95%% of their shared votes among %d contested proposals", len(ring), contested))
		for _, v := range ring {
			excluded[v.Identity] = true
		}
	}
	return alerts, nil
}

// tabulate returns the voters with enough contested votes to be judged.
func tabulate(voters []Voter, splits []Split, excluded map[identity.ID]bool) (all []*ballots, contested int) {
	words, byID := (len(splits)+63)/64, map[identity.ID]*ballots{}
	for _, v := range voters {
		b := &ballots{Voter: v, voted: make([]uint64, words), endorsed: make([]uint64, words)}
		all, byID[v.Identity] = append(all, b), b
	}
	counted := func(side []identity.ID) []identity.ID {
		return slices.DeleteFunc(slices.Clone(side), func(id identity.ID) bool { return excluded[id] })
	}
	for _, split := range splits {
		sides := [2][]identity.ID{counted(split.Reject), counted(split.Endorse)}
		if !Contested(len(sides[1]), len(sides[0])) {
			continue
		}
		word, bit := contested/64, contested%64
		for stance, side := range sides {
			for _, id := range side {
				if b := byID[id]; b != nil {
					b.voted[word] |= 1 << bit
					b.endorsed[word] |= uint64(stance) << bit
					if b.count++; len(side) < len(sides[1-stance]) {
						b.lost++
					}
				}
			}
		}
		contested++
	}
	return slices.DeleteFunc(all, func(b *ballots) bool { return b.count < minShared }), contested
}

// alikeGroups joins voters into groups in which each votes like some other.
func alikeGroups(ctx context.Context, rest []*ballots) (groups [][]*ballots, err error) {
	for len(rest) > 0 {
		group := []*ballots{rest[0]}
		rest = rest[1:]
		for i := 0; i < len(group); i++ {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			rest = slices.DeleteFunc(rest, func(other *ballots) bool {
				joins := group[i].alike(other)
				if joins {
					group = append(group, other)
				}
				return joins
			})
		}
		groups = append(groups, group)
	}
	return groups, nil
}

func (b *ballots) alike(other *ballots) bool {
	shared, differing := 0, 0
	for i := range b.voted {
		both := b.voted[i] & other.voted[i]
		shared += bits.OnesCount64(both)
		differing += bits.OnesCount64(both & (b.endorsed[i] ^ other.endorsed[i]))
	}
	return shared >= minShared && 20*differing < shared
}
