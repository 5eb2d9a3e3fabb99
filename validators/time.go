package validators

import (
	"time"

	"github.com/valence-go/valence/internal/faults"
)

const (
	day  = 24 * time.Hour
	year = 365 * day
)

// stamp gives a time the one form in which it is signed, compared and saved.
func stamp(t time.Time) time.Time { return t.Truncate(time.Millisecond).UTC() }

// checkTime keeps a time, and any deadline that follows from it, within what JSON can hold.
func checkTime(name string, t time.Time) error {
	return within(name+"'s year", t.UTC().Year(), 1970, 9000)
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

func notBefore(now, due time.Time, step string) error {
	if now.Before(due) {
		return faults.Wrap(ErrStep, "%s is not due until %s", step, due.Format(time.RFC3339))
	}
	return checkTime("now", now)
}
