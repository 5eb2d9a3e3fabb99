package message

import (
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/stored"
)

var codec = stored.For[*envelope.Envelope]()

// Wire returns the wire form without copying it. It must not be changed.
func Wire(env *envelope.Envelope) []byte { return codec.Wire(env) }

// Reopen opens an envelope from the node's own store. It checks the id, but not
// the signature, which was checked before the envelope was written.
func Reopen(wire []byte) (*envelope.Envelope, error) { return codec.Open(wire) }
