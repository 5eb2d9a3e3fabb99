// Package strictjson turns Go values into the protocol's JSON and back.
//
// Struct tags mean what they do in encoding/json. Unlike there, field names
// match by exact case, and duplicate keys and invalid UTF-8 are errors.
package strictjson

import (
	"bytes"
	stdjson "encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	v1 "github.com/go-json-experiment/json/v1"

	"github.com/valence-go/valence/internal/plain"
)

var writing = json.JoinOptions(
	v1.DefaultOptionsV1(),
	jsontext.AllowInvalidUTF8(false),
	jsontext.EscapeForHTML(false),
	jsontext.EscapeForJS(false),
	json.FormatNilSliceAsNull(false),
	json.FormatNilMapAsNull(false),
	json.WithMarshalers(json.MarshalFunc(func(n stdjson.Number) ([]byte, error) { return stdjson.Marshal(n) })),
)

// Marshal encodes a value. Nil slices and maps become empty ones.
func Marshal(value any) ([]byte, error) {
	data, err := json.Marshal(value, writing)
	return data, quote(err)
}

var inUTC = json.WithMarshalers(json.MarshalFunc(func(t time.Time) ([]byte, error) { return t.UTC().MarshalJSON() }))

// MarshalUTC is [Marshal] with every time in UTC, so that an instant has one spelling.
func MarshalUTC(value any) ([]byte, error) {
	data, err := json.Marshal(value, writing, inUTC)
	return data, quote(err)
}

// Unmarshal decodes into a value and passes over fields that it does not have.
func Unmarshal(data []byte, value any) error {
	return quote(json.Unmarshal(data, value))
}

// UnmarshalExactly refuses a field that the value does not have. In a file that
// a person edits, that is most likely a misspelled one.
func UnmarshalExactly(data []byte, value any) error {
	return quote(json.Unmarshal(data, value, json.RejectUnknownMembers(true)))
}

// Line returns the line of data, from 1, at which decoding it failed, or 0.
func Line(data []byte, err error) int {
	var offset int64
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		offset = syntax.ByteOffset
	} else if misfit, ok := errors.AsType[*json.SemanticError](err); ok {
		offset = misfit.ByteOffset
	} else {
		return 0
	}
	return 1 + bytes.Count(data[:min(offset, int64(len(data)))], []byte("\n"))
}

// quoted is an error whose text may hold a stranger's keys and values.
type quoted struct{ cause error }

func quote(err error) error {
	if err == nil {
		return nil
	}
	return quoted{err}
}

func (q quoted) Unwrap() error { return q.cause }

func (q quoted) Error() string {
	text := q.cause.Error()
	if misfit, ok := errors.AsType[*json.SemanticError](q.cause); ok && misfit.JSONPointer != "" {
		text = "has the wrong type"
		if errors.Is(misfit.Err, json.ErrUnknownName) {
			text = fmt.Sprintf("%q is unknown; check its spelling and letter case", misfit.JSONPointer.LastToken())
		} else if misfit.Err != nil {
			text = misfit.Err.Error()
		}
		text = "field " + plain.Clip(string(misfit.JSONPointer[1:]), 80) + ": " + text
	}
	return plain.Line(plain.Clip(text, 300))
}
