package federation

import (
	"errors"
	"strings"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

// A step that returns an error has changed nothing.
var (
	// ErrInvalid reports a value that is missing, malformed or out of range.
	ErrInvalid = faults.ErrInvalid
	// ErrDuplicate reports something that exists already, or is listed twice.
	ErrDuplicate = faults.ErrDuplicate
	// ErrUnknown reports a name that the registry does not hold.
	ErrUnknown = faults.ErrUnknown
	// ErrLimit reports a list that is longer than the rules allow.
	ErrLimit = faults.ErrLimit
	// ErrUnmet reports criteria that fail. The message gives each with its figure.
	ErrUnmet = errors.New("criteria not met")
	// ErrForbidden reports an agent that has no right to the step.
	ErrForbidden = faults.ErrForbidden
	// ErrFrozen reports a step that an open investigation has paused.
	ErrFrozen = errors.New("under investigation")
	// ErrStep reports a step that does not follow from the present state.
	ErrStep = faults.ErrStep
)

const nameCharacters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._:-"

func checkName[T ~string](what string, name T) error {
	if name == "" || len(name) > 128 || strings.Trim(string(name), nameCharacters) != "" {
		return faults.Wrap(ErrInvalid, "%s %.40q needs 1 to 128 letters, digits or marks among . _ : -", what, name)
	}
	return nil
}

func checkScore(what string, score fixed.Value) error {
	if score < 0 || score > fixed.One {
		return faults.Wrap(ErrInvalid, "%s %v is outside 0 to 1", what, score)
	}
	return nil
}

func checkAgent(what string, id identity.ID) error {
	if id.IsZero() {
		return faults.Wrap(ErrInvalid, "%s has no id", what)
	}
	return nil
}

func checkHash(what string, hash Hash) error {
	if hash == (Hash{}) {
		return faults.Wrap(ErrInvalid, "%s has no hash", what)
	}
	return nil
}

// Between these times, any difference fits a time.Duration.
var earliest, latest = time.Unix(0, 0).UTC(), time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)

func checkTime(what string, t, from, to time.Time) error {
	if t.Before(from) || t.After(to) {
		return faults.Wrap(ErrInvalid, "%s %s is outside %s to %s", what, stamp(t), stamp(from), stamp(to))
	}
	return nil
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

// checkList refuses a list that is too long or gives one key twice.
func checkList[T any, K comparable](what string, list []T, limit int, key func(T) K) error {
	if len(list) > limit {
		return faults.Wrap(ErrLimit, "%d %s, at most %d", len(list), what, limit)
	}
	seen := make(map[K]bool, len(list))
	for _, item := range list {
		if seen[key(item)] {
			return faults.Wrap(ErrDuplicate, "%.130v is twice among the %s", key(item), what)
		}
		seen[key(item)] = true
	}
	return nil
}

func checkSet[K comparable](what string, list []K, limit int) error {
	return checkList(what, list, limit, func(k K) K { return k })
}
