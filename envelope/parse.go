package envelope

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/valence-go/valence/internal/canon"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/hextext"
)

const (
	fieldFrom = iota
	fieldID
	fieldPayload
	fieldSignature
	fieldTimestamp
	fieldType
	fieldVersion
	fieldCount

	maxVersion = math.MaxInt32
)

var fieldKeys = [fieldCount]string{`"from"`, `"id"`, `"payload"`, `"signature"`, `"timestamp"`, `"type"`, `"version"`}

// fields holds the canonical text of each field of an envelope.
type fields [fieldCount][]byte

// parse reads an envelope's fields, which still point into wire.
func parse(wire []byte) (*Envelope, error) {
	values, err := split(wire)
	if err != nil {
		return nil, err
	}
	e := new(Envelope)
	for field, value := range values {
		if value == nil {
			return nil, faults.Wrap(ErrMalformed, "the field %s is missing", fieldKeys[field])
		}
		if err := e.set(field, value); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// split finds the fields. If the object has the seven and no others, in any
// order, only values that are not canonical are rewritten.
func split(wire []byte) (fields, error) {
	var members [fieldCount]canon.Member
	count, err := canon.Members(wire, members[:])
	if err != nil {
		return fields{}, err
	}
	var values fields
	for _, member := range members {
		field := fieldOf(member.Key)
		if count != fieldCount || field < 0 || values[field] != nil {
			return splitCanonical(wire, count)
		}
		if values[field] = member.Value; !member.Canonical {
			if values[field], _, err = canon.Form(member.Value); err != nil {
				return fields{}, err
			}
		}
	}
	return values, nil
}

// splitCanonical rewrites the whole object first, which settles escaped and
// repeated keys.
func splitCanonical(wire []byte, count int) (fields, error) {
	canonical, _, err := canon.Form(wire)
	if err != nil {
		return fields{}, err
	}
	members := make([]canon.Member, count)
	_, err = canon.Members(canonical, members)
	var values fields
	for _, member := range members {
		if field := fieldOf(member.Key); field >= 0 {
			values[field] = member.Value
		}
	}
	return values, err
}

func fieldOf(key []byte) int {
	return slices.IndexFunc(fieldKeys[:], func(known string) bool { return known == string(key) })
}

func (e *Envelope) set(field int, value []byte) (err error) {
	switch field {
	case fieldFrom:
		err = readHex(e.from[:], value)
	case fieldID:
		err = readHex(e.id[:], value)
	case fieldSignature:
		err = readHex(e.signature[:], value)
	case fieldTimestamp:
		e.timestamp, err = readCount(value, canon.MaxInteger)
	case fieldVersion:
		var version int64
		version, err = readCount(value, maxVersion)
		e.version = int(version)
	case fieldType:
		return e.setType(value)
	case fieldPayload:
		if e.payload = value; value[0] != '{' {
			err = errors.New("is not an object")
		}
	}
	if err != nil {
		return faults.Wrap(ErrMalformed, "the field %s %v", fieldKeys[field], err)
	}
	return nil
}

func (e *Envelope) setType(quoted []byte) error {
	var short [32]byte
	name, err := jsontext.AppendUnquote(short[:0], quoted)
	if err != nil || len(name) == 0 {
		return faults.Wrap(ErrMalformed, "the type is empty or is not a string")
	}
	e.typ, e.quotedType = Type(name), quoted
	return nil
}

func readHex(dst, value []byte) error {
	if value[0] != '"' {
		return errors.New("is not a string")
	}
	return hextext.Decode(dst, value[1:len(value)-1])
}

func readCount(value []byte, limit int64) (int64, error) {
	n, err := strconv.ParseInt(string(value), 10, 64)
	if err != nil || n < 0 || n > limit {
		return 0, fmt.Errorf("is not an integer from 0 to %d", limit)
	}
	return n, nil
}
