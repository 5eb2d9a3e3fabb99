package content

import (
	"context"
	"sync/atomic"

	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/storage"
)

// meter carries progress from the loop and its jobs to the goroutine that waits
// for them, so that a host's callback never runs on the loop. A nil meter
// measures nothing.
type meter struct {
	done, total atomic.Int64
	moved       chan struct{}
}

func (m *meter) add(bytes int64) {
	if m != nil {
		m.done.Add(bytes)
		m.signal()
	}
}

func (m *meter) expect(bytes int64) {
	if m != nil {
		m.total.Add(bytes)
	}
}

func (m *meter) signal() {
	select {
	case m.moved <- struct{}{}:
	default:
	}
}

// Reporter is a host's progress callback. It may be nil.
type Reporter func(storage.Progress)

func (r Reporter) stage(stage storage.Stage) func(done, total int64) {
	return func(done, total int64) {
		if r != nil {
			r(storage.Progress{Stage: stage, Done: done, Total: total})
		}
	}
}

// follow starts an operation on the loop, and reports its progress until it ends.
func follow(ctx context.Context, d loop.Driver, report func(done, total int64), start func(*meter, func(error))) error {
	m := &meter{moved: make(chan struct{}, 1)}
	var result atomic.Pointer[error]
	d.Post(func() {
		start(m, func(err error) {
			result.Store(&err)
			m.signal()
		})
	})
	for {
		if err := d.Wait(ctx, m.moved); err != nil {
			return err
		}
		ended := result.Load()
		if total := m.total.Load(); total > 0 {
			report(m.done.Load(), total)
		}
		if ended != nil {
			return *ended
		}
	}
}
