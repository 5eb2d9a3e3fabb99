package consensus

import (
	"slices"

	wire "github.com/valence-go/valence/internal/bftwire"
)

// maxSeals bounds the seals that wait out their dispute window.
const maxSeals = 256

// sealing is the way from HARD to ABSOLUTE.
type sealing struct {
	seals    []seal
	absolute uint64
	// sealTime is the anchored time of the last HARD round.
	sealTime uint64
	// forks are competing roots that no HARD round has embedded yet.
	forks []wire.Ref
}

// seal is the last round of an epoch, which the next epoch's genesis embeds as its parent.
type seal struct {
	last wire.Ref
	// epoch is that of the genesis.
	epoch uint64
	// since starts the window. It is the first new anchored time after the
	// genesis, since the time that stood before may be long out of date.
	since uint64
}

// opensEpoch reports whether a header is its epoch's genesis.
func (e *Engine) opensEpoch(h *wire.Header) bool {
	return e.params.epoch(h.Round) > e.params.epoch(h.Parent.Round)
}

// seal moves the dispute windows on by one HARD block.
func (e *Engine) seal(b *node) {
	if b.Time > e.sealTime {
		for i := len(e.seals) - 1; i >= 0 && e.seals[i].since == 0; i-- {
			e.seals[i].since, e.dirty.seals = b.Time, true
		}
		e.sealTime = b.Time
	}
	epoch := e.params.epoch(b.Round)
	if e.opensEpoch(&b.Header) {
		e.thinSeals()
		e.seals, e.dirty.seals = append(e.seals, seal{last: b.Parent, epoch: epoch}), true
		e.emit(EpochSealed{e.params.epoch(b.Parent.Round), refOf(b.Parent), refOf(b.ref)})
		e.reconcile(b)
	}
	for len(e.seals) > 0 {
		s := e.seals[0]
		if s.since == 0 || b.Time < s.since+uint64(e.params.DisputeTime.Milliseconds()) || epoch < s.epoch+uint64(e.params.DisputeEpochs) {
			break
		}
		e.seals, e.absolute, e.dirty.seals = slices.Delete(e.seals, 0, 1), s.last.Round, true
		e.emit(Reached{refOf(s.last), LevelAbsolute})
	}
}

// thinSeals makes room by dropping the seal whose neighbours lie closest together.
// Its rounds then wait for the next seal, so they become ABSOLUTE later, never sooner.
func (e *Engine) thinSeals() {
	if len(e.seals) < maxSeals {
		return
	}
	gap := func(i int) uint64 { return e.seals[i+1].epoch - e.seals[i-1].epoch }
	closest := 1
	for i := 2; i < len(e.seals)-1; i++ {
		if gap(i) < gap(closest) {
			closest = i
		}
	}
	e.seals = slices.Delete(e.seals, closest, closest+1)
}
