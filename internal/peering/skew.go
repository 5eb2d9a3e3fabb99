package peering

import (
	"slices"
	"time"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

const (
	skewWarning = 2 * time.Minute
	// Peers can move the node's time by maxCorrection at most, and only if
	// there are enough of them. A larger error is for the operator to mend.
	maxCorrection   = 10 * time.Minute
	peersToCorrect  = 3
	correctionGrain = time.Second
)

// Heard notes the timestamp of a message that peer has just signed.
func (p *Peers) Heard(peer identity.ID, signed time.Time) {
	if l := p.links[peer]; l != nil {
		l.clockOffset, l.clockKnown = signed.Sub(p.rig.Loop.Now()), true
	}
}

// checkClock compares the local clock with those of the majority of peers.
func (p *Peers) checkClock() {
	var offsets []time.Duration
	for _, l := range p.links {
		if l.clockKnown {
			offsets = append(offsets, l.clockOffset)
		}
	}
	if len(offsets) == 0 {
		return
	}
	slices.Sort(offsets)
	// With an even number, both middle values must be off the same way.
	var offset time.Duration
	if low, high := offsets[(len(offsets)-1)/2], offsets[len(offsets)/2]; low > skewWarning {
		offset = low.Round(correctionGrain)
	} else if high < -skewWarning {
		offset = high.Round(correctionGrain)
	}
	var correction time.Duration
	if len(offsets) >= peersToCorrect && offset >= -maxCorrection && offset <= maxCorrection {
		correction = offset
	}
	if p.skewed == (offset != 0) && (correction-p.rig.Skew).Abs() < skewWarning/2 {
		return
	}
	p.skewed, p.rig.Skew = offset != 0, correction
	if p.skewed {
		p.rig.Log.Warn("the local clock disagrees with most peers; check NTP", "offset", offset, "correction", correction)
	}
	p.rig.Emit(gossip.ClockSkewed{Offset: offset, Correction: correction})
}
