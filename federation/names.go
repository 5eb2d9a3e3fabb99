package federation

import (
	"fmt"

	"github.com/valence-go/valence/internal/faults"
)

// names spells the values of an enumeration. An empty entry is not a value.
type names[T ~uint8] []string

func (n names[T]) check(value T) error {
	if int(value) >= len(n) || n[value] == "" {
		return faults.Wrap(ErrInvalid, "%d is not a %T", uint8(value), value)
	}
	return nil
}

func (n names[T]) of(value T) string {
	if n.check(value) != nil {
		return fmt.Sprintf("%T(%d)", value, uint8(value))
	}
	return n[value]
}
