package loop

import "time"

// overdue is later than a timer runs on a busy machine.
const overdue = time.Second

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
	now := a.loop.Now()
	if a.cancel != nil && now.Sub(a.due) > overdue {
		d = 0 // the clock has jumped ahead, so nothing says when the timer will ring
	} else if a.cancel != nil && !now.Add(d).Before(a.due) {
		return
	}
	a.Stop()
	a.due = now.Add(d)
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
