package consensus

import (
	"cmp"
	"crypto/sha256"
	"time"

	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

// Params are the rules that all arbiters of a committee share. Their hash is the
// rule version that every vote signs. A zero field takes the default given.
type Params struct {
	// Round is how long a leader with nothing to propose waits. Default 30 s.
	Round time.Duration
	// Timeout is how long a leader has before a view change. Default twice Round.
	Timeout time.Duration
	// CommitPhase and RevealPhase bound the halves of a vote. Default a third of Round each.
	CommitPhase, RevealPhase time.Duration
	// ForkAfter is how long without a certificate counts as a fork. Default five times Timeout.
	ForkAfter time.Duration

	// EpochRounds is the length of an epoch. Default 30.
	EpochRounds int
	// RetentionEpochs is how long a message still counts. Default 2.
	RetentionEpochs int
	// DisputeEpochs and DisputeTime must both pass before a sealed round is
	// ABSOLUTE. Default 100 and 24 hours.
	DisputeEpochs int
	DisputeTime   time.Duration
	// AnchorEpochs is how long a time anchor counts. Default 10.
	AnchorEpochs int
	// MaxDrift is how far an anchor may lie from the median unreported. Default 30 s.
	MaxDrift time.Duration

	// MaxPayload is the largest payload in bytes. Default 1 MiB, at most 64 MiB.
	MaxPayload int
	// Application is the version of the host's own rules, if it has one.
	Application Root
}

func (p Params) withDefaults() Params {
	p.Round = cmp.Or(p.Round, 30*time.Second)
	p.Timeout = cmp.Or(p.Timeout, 2*p.Round)
	p.CommitPhase = cmp.Or(p.CommitPhase, p.Round/3)
	p.RevealPhase = cmp.Or(p.RevealPhase, p.Round/3)
	p.ForkAfter = cmp.Or(p.ForkAfter, 5*p.Timeout)
	p.EpochRounds = cmp.Or(p.EpochRounds, 30)
	p.RetentionEpochs = cmp.Or(p.RetentionEpochs, 2)
	p.DisputeEpochs = cmp.Or(p.DisputeEpochs, 100)
	p.DisputeTime = cmp.Or(p.DisputeTime, 24*time.Hour)
	p.AnchorEpochs = cmp.Or(p.AnchorEpochs, 10)
	p.MaxDrift = cmp.Or(p.MaxDrift, 30*time.Second)
	p.MaxPayload = cmp.Or(p.MaxPayload, 1<<20)
	return p
}

func (p Params) check() error {
	const year = 365 * 24 * time.Hour
	return faults.Join(
		within("Round", p.Round, 3*time.Millisecond, 24*time.Hour),
		within("Timeout", p.Timeout, p.Round+1, year/12),
		within("CommitPhase", p.CommitPhase, time.Millisecond, p.Round),
		within("RevealPhase", p.RevealPhase, time.Millisecond, p.Round),
		within("ForkAfter", p.ForkAfter, p.Timeout, year),
		within("EpochRounds", p.EpochRounds, 2, 1000),
		within("RetentionEpochs", p.RetentionEpochs, 1, 10),
		within("DisputeEpochs", p.DisputeEpochs, 1, 1<<30),
		within("DisputeTime", p.DisputeTime, time.Millisecond, year),
		within("AnchorEpochs", p.AnchorEpochs, 1, 1000),
		within("MaxDrift", p.MaxDrift, time.Millisecond, year),
		within("MaxPayload", p.MaxPayload, 1, 64<<20),
	)
}

func within[T cmp.Ordered](name string, value, low, high T) error {
	if value < low || value > high {
		return faults.Wrap(ErrConfig, "%s is %v, needs %v to %v", name, value, low, high)
	}
	return nil
}

func (p Params) version() Root {
	w := wire.Writer("valence/consensus/1/rules")
	for _, d := range []time.Duration{p.Round, p.Timeout, p.CommitPhase, p.RevealPhase, p.ForkAfter, p.DisputeTime, p.MaxDrift} {
		w.Uint(uint64(d))
	}
	for _, n := range []int{p.EpochRounds, p.RetentionEpochs, p.DisputeEpochs, p.AnchorEpochs, p.MaxPayload} {
		w.Int(n)
	}
	w.Fixed(p.Application[:])
	return sha256.Sum256(w)
}

func (p *Params) epoch(round uint64) uint64 { return round / uint64(p.EpochRounds) }

func (p *Params) retention() uint64 { return uint64(p.RetentionEpochs * p.EpochRounds) }
