package bftwire

import "crypto/sha256"

// MaxForks bounds the competing roots in one header.
const MaxForks = 8

// Proof is an ECVRF proof.
type Proof = [80]byte

// Header is what a round decides. Arbiters vote on its hash.
type Header struct {
	Round    uint64
	Parent   Ref
	Proposer int
	// Time is anchored time in Unix milliseconds, or 0 before there is any.
	Time        uint64
	PayloadRoot Hash
	Proof       Proof
	// Forks are the competing roots that the first header of an epoch embeds.
	Forks []Ref
}

// Ref returns the header's round and hash.
func (h *Header) Ref() Ref {
	w := append(make(Writer, 0, 256), "valence/consensus/1/header"...)
	w.header(h)
	return Ref{h.Round, sha256.Sum256(w)}
}

func (w *Writer) header(h *Header) {
	w.Uint(h.Round)
	w.Ref(h.Parent)
	w.Int(h.Proposer)
	w.Uint(h.Time)
	w.Fixed(h.PayloadRoot[:])
	w.Fixed(h.Proof[:])
	w.Refs(h.Forks)
}

// Block is a header with its payload.
type Block struct {
	Header
	Payload []byte
}

// Whole reports whether the payload is the one that the header names.
func (b *Block) Whole() bool { return sha256.Sum256(b.Payload) == b.PayloadRoot }

// Block appends a block.
func (w *Writer) Block(b *Block) {
	w.header(&b.Header)
	w.Bytes(b.Payload)
}

// Block reads a block.
func (r *Reader) Block() (b Block) {
	b.Round, b.Parent, b.Proposer, b.Time = r.Uint(), r.Ref(), r.Int(MaxArbiters-1), r.Uint()
	r.Fixed(b.PayloadRoot[:])
	r.Fixed(b.Proof[:])
	b.Forks, b.Payload = r.Refs(MaxForks), r.Bytes()
	r.Require(b.Parent.Round < b.Round)
	return b
}
