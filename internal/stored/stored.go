// Package stored lets the node reopen envelopes from its own store without
// checking their signatures again. The envelope package exports no such call,
// so that an envelope in a host's hands is always a verified one.
package stored

// Codec is what the envelope package, which fills it in, does for this module alone.
type Codec[E any] struct {
	// Open checks shape and id, but not the signature.
	Open func(wire []byte) (E, error)
	// Wire returns the wire form without copying it. It must not be changed.
	Wire func(E) []byte
}

var registered any

// Register is called once, by the envelope package.
func Register[E any](codec Codec[E]) { registered = codec }

// For returns the codec. Its type is a parameter because the envelope package
// imports this one.
func For[E any]() Codec[E] { return registered.(Codec[E]) }
