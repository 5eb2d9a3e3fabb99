// Package payload is the form in which a round carries transactions: a version
// byte, and then each one after its length as four big-endian bytes.
package payload

import (
	"encoding/binary"
	"errors"

	"github.com/valence-go/valence/internal/faults"
)

const (
	// MaxSize bounds a payload.
	MaxSize  = 1 << 20
	maxParts = 1024
	version  = 1
)

// ErrMalformed reports bytes that are no payload.
var ErrMalformed = errors.New("malformed payload")

// Pack returns, in order, each of the transactions that still fits in MaxSize, up
// to 1,024. With none it is empty.
func Pack[T interface{ Bytes() []byte }](txs ...T) []byte {
	data, count := []byte{version}, 0
	for _, tx := range txs {
		if count == maxParts {
			break
		}
		if wire := tx.Bytes(); len(data)+4+len(wire) <= MaxSize {
			data, count = AppendPart(data, wire), count+1
		}
	}
	if count == 0 {
		return nil
	}
	return data
}

// Unpack splits a payload into the wire forms that it carries, without opening them.
func Unpack(data []byte) (wires [][]byte, err error) {
	if len(data) == 0 {
		return nil, nil
	}
	if data[0] != version || len(data) > MaxSize {
		return nil, faults.Wrap(ErrMalformed, "version %d and %d bytes", data[0], len(data))
	}
	for rest := data[1:]; len(rest) > 0; {
		wire, after, whole := NextPart(rest)
		if !whole || len(wires) == maxParts {
			return nil, faults.Wrap(ErrMalformed, "cut short, or over %d transactions", maxParts)
		}
		wires, rest = append(wires, wire), after
	}
	return wires, nil
}

// AppendPart adds bytes after their length.
func AppendPart(data, part []byte) []byte {
	return append(binary.BigEndian.AppendUint32(data, uint32(len(part))), part...)
}

// NextPart reads what AppendPart wrote, and reports whether all of it was there.
func NextPart(data []byte) (part, rest []byte, whole bool) {
	if len(data) < 4 || uint64(binary.BigEndian.Uint32(data)) > uint64(len(data)-4) {
		return nil, nil, false
	}
	end := 4 + int(binary.BigEndian.Uint32(data))
	return data[4:end:end], data[end:], true
}
