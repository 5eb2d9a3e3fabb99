package envelope

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/canon"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/strictjson"
)

// ErrFraction reports a payload with a number that is not an integer.
// Send a fraction as a fixed.Value.
var ErrFraction = errors.New("the payload has a number that is not an integer")

// Seal signs a payload as a version 0 message. The payload is encoded as
// encoding/json would, and must give an object; pass JSON text as a
// json.RawMessage. It is quickest with a struct whose fields are in the order of
// their JSON names. Whatever Seal returns, [Open] accepts.
func Seal(key identity.Signer, typ Type, at time.Time, payload any) (*Envelope, error) {
	e, err := seal(key, typ, at, payload)
	if err != nil {
		return nil, fmt.Errorf("seal %.64q: %w", typ, err)
	}
	return e, nil
}

func seal(key identity.Signer, typ Type, at time.Time, payload any) (*Envelope, error) {
	if key == nil {
		return nil, identity.ErrNoKey
	}
	if at.Before(time.UnixMilli(0)) || at.After(time.UnixMilli(canon.MaxInteger)) {
		return nil, faults.Wrap(ErrMalformed, "the time %v is not one that a timestamp can hold", at)
	}
	e := &Envelope{from: key.ID(), timestamp: at.UnixMilli()}
	quotedType, _, err := encode(typ)
	if err == nil {
		err = e.setType(quotedType)
	}
	if err != nil {
		return nil, err
	}
	if e.payload, err = encodePayload(payload); err != nil {
		return nil, err
	}
	body := e.appendBody(nil)
	e.id = sha256.Sum256(body)
	if e.signature, err = key.Sign(body); err != nil {
		return nil, err
	}
	if _, ours := key.(*identity.Key); !ours && identity.Verify(e.from, body, e.signature) != nil {
		return nil, faults.Wrap(ErrSignature, "the signer does not sign for the id that it gives")
	}
	return e.finish()
}

func encode(value any) ([]byte, canon.Info, error) {
	data, err := strictjson.Marshal(value)
	if err != nil {
		return nil, canon.Info{}, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return canon.Form(data)
}

// encodePayload holds a payload to the limits that are left to it inside an envelope.
func encodePayload(payload any) ([]byte, error) {
	data, info, err := encode(payload)
	switch {
	case err != nil:
		return nil, err
	case data[0] != '{':
		return nil, faults.Wrap(ErrMalformed, "a payload of type %T is not a JSON object", payload)
	case info.Fraction:
		return nil, ErrFraction
	case info.Depth+1 > MaxDepth:
		return nil, faults.Wrap(ErrTooLarge, "nested more than %d deep", MaxDepth)
	case info.Values+fieldCount > MaxValues:
		return nil, faults.Wrap(ErrTooLarge, "more than %d values", MaxValues)
	}
	return data, nil
}
