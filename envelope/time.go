package envelope

import (
	"errors"
	"time"

	"github.com/valence-go/valence/internal/faults"
)

// Tolerance is how far a live message's time may be from the receiver's.
const Tolerance = 5 * time.Minute

// ErrTime reports a timestamp too far from the receiver's clock.
var ErrTime = errors.New("timestamp out of range")

// CheckLive is the rule for gossip and stream messages: within [Tolerance] of
// now, either way.
func (e *Envelope) CheckLive(now time.Time) error {
	if now.UnixMilli()-e.timestamp > Tolerance.Milliseconds() {
		return faults.Wrap(ErrTime, "%v old, the limit is %v", now.Sub(e.Time()), Tolerance)
	}
	return e.CheckHistorical(now)
}

// CheckHistorical is the rule for messages that come by sync: of any age, but
// no more than [Tolerance] ahead.
func (e *Envelope) CheckHistorical(now time.Time) error {
	if e.timestamp-now.UnixMilli() > Tolerance.Milliseconds() {
		return faults.Wrap(ErrTime, "%v ahead, the limit is %v", e.Time().Sub(now), Tolerance)
	}
	return nil
}
