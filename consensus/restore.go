package consensus

import (
	"slices"

	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

// restore reads the records, or starts them if there are none.
func (e *Engine) restore() error {
	e.round, e.high = e.origin.Round+1, wire.Certificate{Ref: e.origin}
	e.hard = &node{ref: e.origin, certificate: &wire.Certificate{Ref: e.origin}, output: e.origin.Root, seed: e.origin.Root}
	e.hard.Round = e.origin.Round

	var owner wire.Hash
	owned := e.load(e.prefix+keyOwner, func(r *wire.Reader) { r.Fixed(owner[:]) })
	safe := e.load(e.prefix+keySafety, e.readSafety)
	switch {
	case owned && owner != e.owner():
		return faults.Wrap(ErrStored, "it was written with other arbiters, rules, origin or key")
	case e.stopped != nil:
		return e.stopped
	case owned != safe:
		return damaged("the record of the owner or of the last vote is missing")
	case !owned:
		owner = e.owner()
		e.put(e.prefix+keyOwner, func(w *wire.Writer) { w.Fixed(owner[:]) })
		e.dirty.safety = true
	}
	e.load(e.prefix+keySeals, e.readSeals)
	e.load(e.prefix+keyDocket, e.readDocket)
	for _, step := range []func() error{e.restoreHard, e.restoreTree, e.replay} {
		if err := step(); e.stopped != nil {
			return e.stopped
		} else if err != nil {
			return err
		}
	}
	if e.node(e.high.Ref) == nil {
		e.lackAny()
	}
	return nil
}

func missing(round uint64) error { return damaged("HARD round %d is missing", round) }

func (e *Engine) restoreHard() error {
	var b node
	if e.load(e.prefix+keyHard, func(r *wire.Reader) {
		b.Round = r.Uint()
		r.Fixed(b.output[:])
		r.Fixed(b.seed[:])
		r.Require(b.Round <= e.high.Round)
	}) {
		link := e.archived(b.Round)
		if link == nil || link.Block.Round != b.Round {
			return missing(b.Round)
		}
		b.Block, b.ref = link.Block, link.Block.Ref()
		b.certificate = &wire.Certificate{Ref: b.ref, Shares: link.Shares}
		e.hard, e.sealTime = &b, b.Time
	}
	for ref := e.hard.ref; e.lately(ref.Round); {
		if e.recent = append(e.recent, ref); ref.Round <= e.origin.Round {
			break
		}
		link := e.archived(ref.Round)
		if link == nil || link.Block.Round != ref.Round {
			return missing(ref.Round)
		}
		ref = link.Block.Parent
	}
	slices.Reverse(e.recent)
	return nil
}

func (e *Engine) restoreTree() error {
	err := e.store.Scan(e.prefix+keyBlock, func(key string, value []byte) error {
		return parse(key, value, func(r *wire.Reader) {
			var output wire.Hash
			block := r.Block()
			r.Fixed(output[:])
			parent := e.node(block.Parent)
			if r.Require(parent != nil && block.Proposer < e.committee.size()); parent != nil {
				e.attach(block, block.Ref(), parent, output).stored = true
			}
		})
	})
	if err != nil {
		return err
	}
	err = e.store.Scan(e.prefix+keyCertificate, func(key string, value []byte) error {
		return parse(key, value, func(r *wire.Reader) {
			c := r.Certificate()
			b := e.node(c.Ref)
			if r.Require(b != nil && e.seated(c.Shares)); b != nil {
				b.certificate = &c
			}
		})
	})
	if err == nil && slices.ContainsFunc(e.tree, func(b *node) bool { return b.parent.certificate == nil }) {
		return damaged("a certificate is missing")
	}
	return err
}

// replay gives the application the HARD rounds that it has lost.
func (e *Engine) replay() error {
	for e.app != nil && e.stopped == nil && e.applied < e.hard.Round {
		link := e.archived(e.applied + 1)
		if link == nil {
			return missing(e.applied + 1)
		}
		e.apply(&link.Block, wire.Certificate{Ref: link.Block.Ref(), Shares: link.Shares})
	}
	return nil
}
