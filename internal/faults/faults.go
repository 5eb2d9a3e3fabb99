// Package faults builds errors that give every reason for a refusal on one line.
package faults

import (
	"fmt"
	"strings"
)

// Join is errors.Join with "; " between the messages.
func Join(errs ...error) error {
	var all list
	for _, err := range errs {
		if err != nil {
			all = append(all, err)
		}
	}
	switch len(all) {
	case 0:
		return nil
	case 1:
		return all[0]
	default:
		return all
	}
}

// Wrap returns cause, followed by the particulars.
func Wrap(cause error, format string, args ...any) error {
	return fmt.Errorf("%w: %s", cause, fmt.Sprintf(format, args...))
}

type list []error

func (l list) Unwrap() []error { return l }

func (l list) Error() string {
	texts := make([]string, len(l))
	for i, err := range l {
		texts[i] = err.Error()
	}
	return strings.Join(texts, "; ")
}
