// Package message turns bytes from a peer into a verified value. It needs no
// node state, so it runs off the loop and in parallel.
package message

import (
	"errors"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/reputation"
)

// Message is an envelope whose payload obeys the schema of its type. It is
// immutable. For a broadcast type that this node knows, one field is set.
type Message struct {
	*envelope.Envelope
	Governance   *governance.Message
	Announcement *Announcement
	Rotation     *identity.Rotation
	Assessments  *reputation.Gossip
	Availability *Availability
}

// Reader opens messages. It is safe for concurrent use.
type Reader interface {
	// Open gives each input a message or an error.
	Open(wires [][]byte) ([]*Message, []error)
	// Read checks the payload of an envelope that this node sealed.
	Read(env *envelope.Envelope) (*Message, error)
}

// Checker is the Reader that checks everything every time.
type Checker struct{}

// Open implements Reader.
func (c Checker) Open(wires [][]byte) ([]*Message, []error) {
	envelopes, errs := envelope.OpenBatch(wires)
	messages := make([]*Message, len(wires))
	for i, env := range envelopes {
		if errs[i] == nil {
			messages[i], errs[i] = c.Read(env)
		}
	}
	return messages, errs
}

// Read implements Reader.
func (Checker) Read(env *envelope.Envelope) (*Message, error) {
	m := &Message{Envelope: env}
	var err error
	switch env.Type() {
	case envelope.TypeRequest, envelope.TypePropose, envelope.TypeWithdraw, envelope.TypeVote, envelope.TypeAdopt:
		m.Governance, err = governance.Read(env)
	case envelope.TypePeerAnnounce:
		m.Announcement, err = readAnnouncement(env)
	case envelope.TypeKeyRotate:
		m.Rotation, err = readRotation(env)
	case envelope.TypeReputationGossip:
		var assessments reputation.Gossip
		assessments, err = reputation.ReadGossip(env)
		m.Assessments = &assessments
	case TypeShardAvailable:
		m.Availability, err = readAvailability(env)
	default:
	}
	if err != nil {
		return nil, payloadError{err}
	}
	return m, nil
}

// payloadError is a fault in the payload of a sound envelope.
type payloadError struct{ error }

func (e payloadError) Unwrap() error { return e.error }

// OpenOne opens a single message.
func OpenOne(r Reader, wire []byte) (*Message, error) {
	messages, errs := r.Open([][]byte{wire})
	return messages[0], errs[0]
}

func readRotation(env *envelope.Envelope) (*identity.Rotation, error) {
	var r identity.Rotation
	if err := env.Decode(&r); err != nil {
		return nil, err
	}
	if r.Old != env.From() {
		return nil, errors.New("old_key did not sign the envelope")
	}
	return &r, r.Verify()
}

// ReasonFor returns the reason under which an error from a Reader is counted.
func ReasonFor(err error) gossip.Reason {
	switch {
	case errors.Is(err, envelope.ErrTooLarge):
		return gossip.DropTooLarge
	case errors.Is(err, envelope.ErrIDMismatch), errors.Is(err, envelope.ErrSignature):
		return gossip.DropForged
	case errors.Is(err, ErrProof):
		return gossip.DropBadProof
	case errors.Is(err, envelope.ErrMalformed) && !errors.As(err, new(payloadError)):
		return gossip.DropMalformed
	default:
		return gossip.DropPayload
	}
}
