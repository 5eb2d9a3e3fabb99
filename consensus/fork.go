package consensus

import (
	"slices"
	"time"

	wire "github.com/valence-go/valence/internal/bftwire"
)

// reportFork fires the fork hook, once for each spell without a certificate.
func (e *Engine) reportFork() {
	e.forkAt = time.Time{}
	if !e.running() {
		return
	}
	roots := []wire.Ref{e.high.Ref}
	for _, b := range e.tree {
		if b.Round > e.high.Round {
			roots = addRoot(roots, b.ref)
		}
	}
	for round := max(e.high.Round+1, e.oldest()); round <= e.round; round++ {
		if r := e.rounds[round]; r != nil {
			for _, vote := range r.Votes() {
				roots = addRoot(roots, wire.Ref{Round: round, Root: vote.Root})
			}
		}
	}
	for _, ref := range roots {
		e.forks = addRoot(e.forks, ref)
	}
	e.dirty.seals = true
	e.emit(Forked{e.round, refsOf(roots)})
}

func addRoot(roots []wire.Ref, ref wire.Ref) []wire.Ref {
	if len(roots) >= wire.MaxForks || slices.Contains(roots, ref) {
		return roots
	}
	return append(roots, ref)
}

// reconcile settles the forks that a HARD genesis embeds. The safety rule has
// already chosen the branch: it is the one that the genesis extends.
func (e *Engine) reconcile(genesis *node) {
	if len(genesis.Forks) == 0 {
		return
	}
	e.forks = slices.DeleteFunc(e.forks, func(ref wire.Ref) bool { return slices.Contains(genesis.Forks, ref) })
	e.emit(Reconciled{refOf(genesis.ref), refsOf(genesis.Forks)})
}
