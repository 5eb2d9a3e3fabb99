//go:build !linux

package ordeal

import "errors"

const canLimit = false

func capMemory(uint64) error { return errors.ErrUnsupported }
func capFiles(uint64) error  { return errors.ErrUnsupported }
func peakMemory() int64      { return 0 }
