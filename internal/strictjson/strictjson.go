// Package strictjson turns Go values into the protocol's JSON and back.
//
// Struct tags mean what they do in encoding/json. Unlike there, field names
// match by exact case, and duplicate keys and invalid UTF-8 are errors.
package strictjson

import (
	stdjson "encoding/json"
	"errors"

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

// Unmarshal decodes into a value and passes over fields that it does not have.
func Unmarshal(data []byte, value any) error {
	return quote(json.Unmarshal(data, value))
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
		if misfit.Err != nil {
			text = misfit.Err.Error()
		}
		text = "field " + plain.Clip(string(misfit.JSONPointer[1:]), 80) + ": " + text
	}
	return plain.Line(plain.Clip(text, 300))
}
