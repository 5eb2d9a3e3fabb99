// Package bftwire is the binary form of what arbiters sign, send and store.
// It checks shape only: signatures and rules are the consensus package's.
//
// Integers are unsigned varints in their shortest form, so a value has one encoding.
package bftwire

import (
	"encoding/binary"
	"errors"
	"math"
)

// ErrMalformed reports bytes that do not have the shape that they claim.
var ErrMalformed = errors.New("malformed")

// Writer builds an encoding.
type Writer []byte

// Uint appends a number.
func (w *Writer) Uint(v uint64) { *w = binary.AppendUvarint(*w, v) }

// Int appends a number that is not negative.
func (w *Writer) Int(v int) { w.Uint(uint64(v)) }

// Bool appends 0 or 1.
func (w *Writer) Bool(v bool) {
	if v {
		w.Uint(1)
	} else {
		w.Uint(0)
	}
}

// Fixed appends bytes whose length the reader knows.
func (w *Writer) Fixed(b []byte) { *w = append(*w, b...) }

// Bytes appends bytes after their length.
func (w *Writer) Bytes(b []byte) {
	w.Int(len(b))
	w.Fixed(b)
}

// Reader takes an encoding apart. After a fault every read gives zero, and End reports it.
type Reader struct {
	rest []byte
	bad  bool
}

// NewReader reads from data, which the values that it returns may share.
func NewReader(data []byte) *Reader { return &Reader{rest: data} }

// Require marks the input malformed unless ok.
func (r *Reader) Require(ok bool) {
	if !ok {
		r.rest, r.bad = nil, true
	}
}

// Uint reads a number. The top bit is refused, so sums of two cannot overflow.
func (r *Reader) Uint() uint64 {
	v, n := binary.Uvarint(r.rest)
	r.Require(n > 0 && (n == 1 || r.rest[n-1] != 0) && v <= math.MaxInt64)
	if r.bad {
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Int reads a number of at most limit.
func (r *Reader) Int(limit int) int {
	v := r.Uint()
	r.Require(v <= uint64(limit))
	if r.bad {
		return 0
	}
	return int(v)
}

// Count reads the length of a list whose items take at least size bytes each.
func (r *Reader) Count(limit, size int) int { return r.Int(min(limit, len(r.rest)/size)) }

// Bool reads 0 or 1.
func (r *Reader) Bool() bool { return r.Int(1) == 1 }

// Fixed fills dst.
func (r *Reader) Fixed(dst []byte) { copy(dst, r.take(len(dst))) }

// Bytes reads a length and that many bytes. It returns nil for none.
func (r *Reader) Bytes() []byte { return r.take(r.Int(len(r.rest))) }

func (r *Reader) take(n int) []byte {
	r.Require(n <= len(r.rest))
	if r.bad || n == 0 {
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// End returns [ErrMalformed] if a read failed or bytes are left over.
func (r *Reader) End() error {
	if r.bad || len(r.rest) > 0 {
		return ErrMalformed
	}
	return nil
}
