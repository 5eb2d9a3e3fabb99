package envelope

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strconv"
	"time"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/canon"
	"github.com/valence-go/valence/internal/plain"
	"github.com/valence-go/valence/internal/strictjson"
)

// Envelope is a message whose id and signature are known to be right.
// It is safe for concurrent use.
type Envelope struct {
	id        ID
	from      identity.ID
	signature identity.Signature
	timestamp int64
	version   int
	typ       Type
	// payload and quotedType are canonical JSON. Once wire is written they are
	// parts of it.
	payload, quotedType, wire []byte
}

// ID returns the content address.
func (e *Envelope) ID() ID { return e.id }

// Type returns the message type.
func (e *Envelope) Type() Type { return e.typ }

// From returns the key that signed the message.
func (e *Envelope) From() identity.ID { return e.from }

// Timestamp returns [Envelope.Time] as it is on the wire, in Unix milliseconds.
func (e *Envelope) Timestamp() int64 { return e.timestamp }

// Time returns the sender's time.
func (e *Envelope) Time() time.Time { return time.UnixMilli(e.timestamp).UTC() }

// Version returns the protocol version. It is not signed, so any relay can change it.
func (e *Envelope) Version() int { return e.version }

// Signature returns the signature over the signing body.
func (e *Envelope) Signature() identity.Signature { return e.signature }

// Payload returns a copy of the payload, as canonical JSON.
func (e *Envelope) Payload() []byte { return bytes.Clone(e.payload) }

// Bytes returns a copy of the wire form, as canonical JSON.
func (e *Envelope) Bytes() []byte { return bytes.Clone(e.wire) }

// Size returns the length of the wire form.
func (e *Envelope) Size() int { return len(e.wire) }

// Decode reads the payload into a value, as encoding/json would, except that
// field names match by exact case. Unknown fields are passed over.
func (e *Envelope) Decode(value any) error {
	if err := strictjson.Unmarshal(e.payload, value); err != nil {
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return nil
}

// WithVersion returns the same message under another protocol version. Its id
// and signature do not change. A version below 0 is taken as 0.
func (e *Envelope) WithVersion(version int) *Envelope {
	if version = min(max(version, 0), maxVersion); version == e.version {
		return e
	}
	other := *e
	other.version = version
	other.write()
	return &other
}

// String names the message by its type and id.
func (e *Envelope) String() string {
	return plain.Line(plain.Clip(string(e.typ), 64)) + " " + e.id.String()
}

// framing is more than the bytes that an envelope adds to its payload and type.
const framing = 384

func (e *Envelope) appendBody(b []byte) []byte {
	if need := len(b) + len(e.payload) + len(e.quotedType) + framing; cap(b) < need {
		b = append(make([]byte, 0, need), b...)
	}
	b = hex.AppendEncode(append(b, `{"from":"`...), e.from[:])
	b = append(append(b, `","payload":`...), e.payload...)
	b = strconv.AppendInt(append(b, `,"timestamp":`...), e.timestamp, 10)
	b = append(append(b, `,"type":`...), e.quotedType...)
	return append(b, '}')
}

// write makes the wire form, and lets go of the bytes that the fields came from.
func (e *Envelope) write() {
	b := make([]byte, 0, len(e.payload)+len(e.quotedType)+framing)
	b = hex.AppendEncode(append(b, `{"from":"`...), e.from[:])
	b = hex.AppendEncode(append(b, `","id":"`...), e.id[:])
	b = append(append(b, `","payload":`...), e.payload...)
	e.payload = b[len(b)-len(e.payload):]
	b = hex.AppendEncode(append(b, `,"signature":"`...), e.signature[:])
	b = strconv.AppendInt(append(b, `","timestamp":`...), e.timestamp, 10)
	b = append(append(b, `,"type":`...), e.quotedType...)
	e.quotedType = b[len(b)-len(e.quotedType):]
	b = strconv.AppendInt(append(b, `,"version":`...), int64(e.version), 10)
	e.wire = append(b, '}')
}

// finish writes the wire form, which can be longer than what was read.
func (e *Envelope) finish() (*Envelope, error) {
	e.write()
	if err := canon.CheckSize(len(e.wire)); err != nil {
		return nil, err
	}
	return e, nil
}
