package loop

import "time"

// Alarm runs one function at the earliest of the times asked for.
type Alarm struct {
	loop   Loop
	ring   func()
	due    time.Time
	cancel func()
}

// NewAlarm returns an Alarm that is not set.
func NewAlarm(loop Loop, ring func()) *Alarm { return &Alarm{loop: loop, ring: ring} }

// Within makes the alarm ring in d, unless it is set to ring sooner.
func (a *Alarm) Within(d time.Duration) {
	due := a.loop.Now().Add(d)
	if a.cancel != nil && !due.Before(a.due) {
		return
	}
	a.Stop()
	a.due = due
	a.cancel = a.loop.After(d, func() {
		a.cancel = nil
		a.ring()
	})
}

// Stop unsets the alarm.
func (a *Alarm) Stop() {
	if a.cancel != nil {
		a.cancel()
		a.cancel = nil
	}
}
