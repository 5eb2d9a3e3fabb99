package consensus

import (
	"cmp"
	"fmt"
	"slices"

	wire "github.com/valence-go/valence/internal/bftwire"
)

// Level is how final a round is. Levels are ordered, so they compare with >=.
type Level int

// The five levels of finality.
const (
	// LevelPending means that no vote has been seen.
	LevelPending Level = iota
	// LevelSoft means that one arbiter, perhaps a faulty one, has signed.
	LevelSoft
	// LevelQuorum means that the round has its only certificate. It can still be passed over.
	LevelQuorum
	// LevelHard means that the round is never undone while at most f arbiters are faulty.
	LevelHard
	// LevelAbsolute means that the round is sealed and its dispute window is over.
	LevelAbsolute
)

// String returns the protocol's name for the level.
func (l Level) String() string {
	if l < LevelPending || l > LevelAbsolute {
		return fmt.Sprintf("Level(%d)", int(l))
	}
	return [...]string{"PENDING", "SOFT", "QUORUM", "HARD", "ABSOLUTE"}[l]
}

// harden makes a block and its ancestors HARD, and passes over their rivals.
func (e *Engine) harden(b *node) {
	path, before := e.path(b), e.hard.Round
	var passed []wire.Ref
	for round := max(before+1, e.oldest()); round <= b.Round; round++ {
		if r := e.rounds[round]; r != nil && r.quorum && !onPath(path, r.certificate.Ref) {
			passed = append(passed, r.certificate.Ref)
		}
	}
	alive := map[*node]bool{b: true}
	e.prune(func(other *node) bool {
		if alive[other.parent] {
			alive[other] = true
			return false
		}
		if other.certificate != nil && !onPath(path, other.ref) {
			passed = append(passed, other.ref)
		}
		return true
	})
	slices.SortFunc(passed, func(a, b wire.Ref) int { return cmp.Compare(a.Round, b.Round) })
	wasSilent := e.silent()
	if e.hard, b.parent, e.dirty.hard = b, nil, true; wasSilent && !e.silent() {
		e.emit(Resumed{b.Round})
	}
	for _, ref := range slices.Compact(passed) {
		if ref.Round > b.Round {
			// The lock that HARD rests on was broken, so more than f are faulty.
			defer e.haltFor(haltConflict, ref)
			continue
		}
		e.emit(PassedOver{refOf(ref)})
	}
	for _, final := range path {
		e.archive(final)
		e.apply(&final.Block, *final.certificate)
		e.emit(Reached{refOf(final.ref), LevelHard})
		e.recent = append(e.recent, final.ref)
		e.seal(final)
	}
	e.recent = slices.DeleteFunc(e.recent, func(ref wire.Ref) bool { return !e.lately(ref.Round) })
}

func onPath(path []*node, ref wire.Ref) bool {
	i, found := slices.BinarySearchFunc(path, ref.Round, func(b *node, round uint64) int { return cmp.Compare(b.Round, round) })
	return found && path[i].ref == ref
}

// lately reports whether a round is at most one epoch behind the HARD one.
func (e *Engine) lately(round uint64) bool {
	return e.params.epoch(round)+1 >= e.params.epoch(e.hard.Round)
}

func (e *Engine) apply(b *wire.Block, c wire.Certificate) {
	if e.app == nil || b.Round <= e.applied || e.stopped != nil {
		return
	}
	if err := e.app.Apply(e.block(b, c)); err != nil {
		e.Stop(fmt.Errorf("applying round %d: %w", b.Round, err))
		return
	}
	e.applied = b.Round
}
