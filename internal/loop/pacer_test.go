package loop

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

// frozen is a host's clock that never moves.
type frozen struct{}

func (frozen) Now() time.Time                              { return time.Time{} }
func (frozen) AfterFunc(time.Duration, func()) func() bool { return func() bool { return true } }

func TestAPacerHoldsOnlyTheSmallBatchesOfABusyNode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, resumed, start := NewThreaded(frozen{}), make(chan bool), time.Now()
		defer l.Stop()
		var p *Pacer
		p = NewPacer(l, func() { resumed <- p.Holds(1) })
		l.Post(func() {
			p.Finished(busyBatch - 1)
			assert.False(t, p.Holds(1), "an idle node does not wait")
			p.Finished(100_000)
			assert.True(t, p.Holds(fullBatch-1))
			assert.False(t, p.Holds(fullBatch))
		})
		assert.False(t, <-resumed)
		assert.Equal(t, maxPause, time.Since(start))
	})
}
