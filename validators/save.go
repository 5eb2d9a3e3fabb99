package validators

import (
	"fmt"

	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/strictjson"
)

const stateVersion = 1

var (
	// ErrDamaged reports saved state that is damaged, or of another kind.
	ErrDamaged = faults.ErrDamaged
	// ErrNewerFormat reports saved state from a later release.
	ErrNewerFormat = faults.ErrNewerFormat
)

type saved[T any] struct {
	Kind    string `json:"kind"`
	Version int64  `json:"version"`
	State   T      `json:"state"`
}

func save[T any](kind string, state T) ([]byte, error) {
	return strictjson.Marshal(saved[T]{kind, stateVersion, state})
}

// restore fills state only from data that passes its checks.
func restore[T interface{ check() error }](kind string, data []byte, state *T) error {
	var head struct {
		Kind    string `json:"kind"`
		Version int64  `json:"version"`
	}
	if err := strictjson.Unmarshal(data, &head); err != nil {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	if head.Kind != kind || head.Version < 1 {
		return faults.Wrap(ErrDamaged, "needs the kind %q and a version", kind)
	}
	if head.Version > stateVersion {
		return faults.Wrap(ErrNewerFormat, "version %d, and this release reads %d", head.Version, stateVersion)
	}
	var whole saved[T]
	err := strictjson.Unmarshal(data, &whole)
	if err == nil {
		err = whole.State.check()
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	*state = whole.State
	return nil
}
