package rig

import (
	"crypto/rand"
	"fmt"

	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/message"
)

// Drive returns the Driver for a node on the given clock.
func Drive(clock loop.Clock) Driver {
	if driver, ok := clock.(Driver); ok {
		return driver
	}
	return live{loop.NewThreaded(clock)}
}

// live drives a real node.
type live struct{ *loop.Threaded }

func (live) Seed() (seed [32]byte) {
	_, _ = rand.Read(seed[:]) // it stops the program rather than fail
	return seed
}

func (live) Reader() message.Reader { return message.Checker{} }

func (live) Observe(fmt.Stringer) {}
