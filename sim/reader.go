package sim

import (
	"bytes"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/message"
)

const (
	// idEnd is where the id ends in the canonical wire form.
	idEnd = len(`{"from":"","id":"`) + 2*64
	// generationBytes is how much a sharedReader takes in before it forgets what
	// has not been used since the time before.
	generationBytes = 32 << 20
)

// sharedReader verifies each envelope once for the whole Network. A hit needs
// every byte to match, so a forged copy is still checked and refused.
type sharedReader struct {
	young, old map[[64]byte]*message.Message
	bytes      int
}

func newSharedReader() *sharedReader {
	return &sharedReader{young: map[[64]byte]*message.Message{}}
}

func idOf(wire []byte) (id [64]byte) {
	if len(wire) >= idEnd {
		copy(id[:], wire[idEnd-len(id):])
	}
	return id
}

func (r *sharedReader) find(wire []byte) *message.Message {
	id := idOf(wire)
	m, young := r.young[id]
	if !young {
		m = r.old[id]
	}
	if m == nil || !bytes.Equal(message.Wire(m.Envelope), wire) {
		return nil
	}
	if !young {
		r.keep(m)
	}
	return m
}

func (r *sharedReader) keep(m *message.Message) {
	if r.bytes += m.Size(); r.bytes > generationBytes {
		r.old, r.young, r.bytes = r.young, map[[64]byte]*message.Message{}, m.Size()
	}
	r.young[idOf(message.Wire(m.Envelope))] = m
}

func (r *sharedReader) Open(wires [][]byte) ([]*message.Message, []error) {
	messages, errs := make([]*message.Message, len(wires)), make([]error, len(wires))
	for i, wire := range wires {
		if messages[i] = r.find(wire); messages[i] != nil {
			continue
		}
		if messages[i], errs[i] = message.OpenOne(message.Checker{}, wire); errs[i] == nil {
			r.keep(messages[i])
		}
	}
	return messages, errs
}

func (r *sharedReader) Read(env *envelope.Envelope) (*message.Message, error) {
	if m := r.find(message.Wire(env)); m != nil {
		return m, nil
	}
	m, err := message.Checker{}.Read(env)
	if err == nil {
		r.keep(m)
	}
	return m, err
}
