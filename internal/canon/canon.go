// Package canon puts JSON in the form that the protocol signs: Unicode NFC on
// every string, then RFC 8785.
//
// Most input is in that form already. One strict pass finds that out, and only
// the rest is rewritten.
package canon

import (
	"bytes"
	"errors"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/gowebpki/jcs"
	"golang.org/x/text/unicode/norm"

	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/plain"
)

// The limits on one JSON text.
const (
	MaxSize    = 8 << 20
	MaxDepth   = 64
	MaxValues  = 250_000
	MaxInteger = 1<<53 - 1
)

var (
	// ErrMalformed reports input that is not JSON, or that two readers could
	// take in two ways.
	ErrMalformed = errors.New("malformed message")
	// ErrTooLarge reports input past a limit on size, depth or values.
	ErrTooLarge = errors.New("message too large")
)

// Form returns the canonical form of data, which is data itself if it is
// canonical already, and what a scan finds in that form.
func Form(data []byte) ([]byte, Info, error) {
	info, err := Scan(data)
	if err != nil || info.Canonical {
		return data, info, err
	}
	composed, err := compose(data)
	if err == nil {
		data, err = jcs.Transform(bytes.TrimSpace(composed))
	}
	if err != nil {
		return nil, Info{}, faults.Wrap(ErrMalformed, "%s", plain.Line(plain.Clip(err.Error(), 120)))
	}
	info.Canonical = true
	return data, info, CheckSize(len(data))
}

// CheckSize refuses a text of more than MaxSize bytes.
func CheckSize(size int) error {
	if size > MaxSize {
		return faults.Wrap(ErrTooLarge, "%d bytes, the limit is %d", size, MaxSize)
	}
	return nil
}

// compose returns scanned JSON with each of its strings in NFC.
func compose(data []byte) ([]byte, error) {
	out := make([]byte, 0, len(data))
	var text []byte
	for s := (scanner{data: data}); ; {
		gap := bytes.IndexByte(data[s.at:], '"')
		if gap < 0 {
			return append(out, data[s.at:]...), nil
		}
		out = append(out, data[s.at:s.at+gap]...)
		s.at += gap
		quoted, simple, err := s.text()
		if err != nil {
			return nil, err
		}
		if simple {
			out = append(out, quoted...)
			continue
		}
		if text, err = jsontext.AppendUnquote(text[:0], quoted); err != nil {
			return nil, err
		}
		if out, err = jsontext.AppendQuote(out, norm.NFC.Bytes(text)); err != nil {
			return nil, err
		}
	}
}
