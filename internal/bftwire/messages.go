package bftwire

import (
	"crypto/sha256"

	"github.com/valence-go/valence/identity"
)

// Proposal is a leader's block, with what entitles it to its parent and its time.
type Proposal struct {
	View    int
	Block   Block
	Parent  Certificate
	Closure Closure
	Anchors []Anchor
}

func (p *Proposal) write(w *Writer) {
	w.Int(p.View)
	w.Block(&p.Block)
	w.shares(p.Parent.Shares)
	w.Closure(p.Closure)
	w.Int(len(p.Anchors))
	for i := range p.Anchors {
		p.Anchors[i].write(w)
	}
}

func (p *Proposal) read(r *Reader) {
	p.View, p.Block = r.Int(MaxArbiters-1), r.Block()
	p.Parent, p.Closure = Certificate{p.Block.Parent, r.shares()}, r.Closure()
	for range r.Count(MaxArbiters, len(identity.Signature{})) {
		var a Anchor
		a.read(r)
		p.Anchors = append(p.Anchors, a)
	}
}

// Commit binds its sender to a vote without showing it.
type Commit struct{ Hash Hash }

func (c *Commit) write(w *Writer) { w.Fixed(c.Hash[:]) }
func (c *Commit) read(r *Reader)  { r.Fixed(c.Hash[:]) }

// Reveal shows a vote and its salt.
type Reveal struct {
	Root Hash
	Vote identity.Signature
	Salt Hash
}

// Commitment is SHA-256(vote || salt).
func (v *Reveal) Commitment() Hash {
	var both [len(v.Vote) + len(v.Salt)]byte
	copy(both[copy(both[:], v.Vote[:]):], v.Salt[:])
	return sha256.Sum256(both[:])
}

func (v *Reveal) write(w *Writer) {
	w.Fixed(v.Root[:])
	w.Fixed(v.Vote[:])
	w.Fixed(v.Salt[:])
}

func (v *Reveal) read(r *Reader) {
	r.Fixed(v.Root[:])
	r.Fixed(v.Vote[:])
	r.Fixed(v.Salt[:])
}

// MaxReason is the highest code of a reason to change view. The lowest is 1.
const MaxReason = 3

// ViewChange asks to leave a view or, if Closing, the round.
type ViewChange struct {
	View, Leader, Reason int
	High                 Certificate
	Closing              bool
	// Promise is the sender's share of a closure. It is sent only if Closing.
	Promise identity.Signature
}

func (v *ViewChange) write(w *Writer) {
	w.Int(v.View)
	w.Int(v.Leader)
	w.Int(v.Reason)
	w.Certificate(v.High)
	if w.Bool(v.Closing); v.Closing {
		w.Fixed(v.Promise[:])
	}
}

func (v *ViewChange) read(r *Reader) {
	v.View, v.Leader, v.Reason = r.Int(MaxArbiters-1), r.Int(MaxArbiters-1), r.Int(MaxReason)
	r.Require(v.Reason > 0)
	if v.High, v.Closing = r.Certificate(), r.Bool(); v.Closing {
		r.Fixed(v.Promise[:])
	}
}

// Side is one of the two votes in a proof of equivocation.
type Side struct {
	Root, Rules Hash
	Signature   identity.Signature
}

// Evidence shows that an arbiter signed two tuples in the frame's round.
type Evidence struct {
	Culprit int
	Sides   [2]Side
}

func (e *Evidence) write(w *Writer) { w.Evidence(e) }
func (e *Evidence) read(r *Reader)  { *e = r.Evidence() }

// Evidence appends evidence.
func (w *Writer) Evidence(e *Evidence) {
	w.Int(e.Culprit)
	for _, side := range e.Sides {
		w.Fixed(side.Root[:])
		w.Fixed(side.Rules[:])
		w.Fixed(side.Signature[:])
	}
}

// Evidence reads evidence.
func (r *Reader) Evidence() (e Evidence) {
	e.Culprit = r.Int(MaxArbiters - 1)
	for i := range e.Sides {
		r.Fixed(e.Sides[i].Root[:])
		r.Fixed(e.Sides[i].Rules[:])
		r.Fixed(e.Sides[i].Signature[:])
	}
	return e
}

// Anchor is an arbiter's signed reading of its clock, in Unix milliseconds.
type Anchor struct {
	Publisher   int
	Time, Epoch uint64
	Signature   identity.Signature
}

func (a *Anchor) write(w *Writer) {
	w.Int(a.Publisher)
	w.Uint(a.Time)
	w.Uint(a.Epoch)
	w.Fixed(a.Signature[:])
}

func (a *Anchor) read(r *Reader) {
	a.Publisher, a.Time, a.Epoch = r.Int(MaxArbiters-1), r.Uint(), r.Uint()
	r.Fixed(a.Signature[:])
}
