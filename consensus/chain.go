package consensus

import (
	"slices"

	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

// chain is the last HARD block and the tree of blocks that descend from it.
type chain struct {
	hard *node
	// tree is in order of round.
	tree []*node
	// recent are the HARD rounds of this epoch and the one before, oldest first.
	recent []wire.Ref
}

// node is a block whose ancestors are all held.
type node struct {
	wire.Block
	ref    wire.Ref
	parent *node
	// certificate is nil for a block that is held only because this arbiter voted for it.
	certificate *wire.Certificate
	// output is the proposer's ECVRF output. seed picks the leaders of the block's
	// children: it is the output of the newest block that this one makes two-chain final.
	output, seed wire.Hash
	stored       bool
}

func (e *Engine) node(ref wire.Ref) *node {
	if ref == e.hard.ref {
		return e.hard
	}
	for _, b := range slices.Backward(e.tree) {
		if b.ref == ref {
			return b
		}
	}
	return nil
}

// tip is the highest certified block held.
func (e *Engine) tip() *node {
	for _, b := range slices.Backward(e.tree) {
		if b.certificate != nil {
			return b
		}
	}
	return e.hard
}

// path returns the blocks after the HARD one, up to and including b.
func (e *Engine) path(b *node) (path []*node) {
	for ; b != e.hard; b = b.parent {
		path = append(path, b)
	}
	slices.Reverse(path)
	return path
}

func (e *Engine) attach(block wire.Block, ref wire.Ref, parent *node, output wire.Hash) *node {
	if b := e.node(ref); b != nil {
		return b
	}
	b := &node{Block: block, ref: ref, parent: parent, output: output, seed: parent.seed}
	if parent.Round+1 == b.Round {
		b.seed = parent.output
	}
	at := len(e.tree)
	for at > 0 && e.tree[at-1].Round > b.Round {
		at--
	}
	e.tree = slices.Insert(e.tree, at, b)
	return b
}

// link adds a certified block to the tree. It reports false if the parent is not there.
func (e *Engine) link(block wire.Block, c wire.Certificate) bool {
	if block.Round <= e.hard.Round {
		return false
	}
	parent := e.node(block.Parent)
	if parent == nil && block.Parent.Round <= e.hard.Round {
		e.haltFor(haltConflict, c.Ref)
	}
	if parent == nil || parent.certificate == nil || !e.running() {
		return false
	}
	b := e.node(c.Ref)
	if b == nil {
		// A quorum has checked the proof. Were it bad, all would use the same zero output.
		output, _ := e.outputOf(&block.Header)
		b = e.attach(block, c.Ref, parent, output)
	}
	e.markCertified(b, c)
	return true
}

// certificateOf returns the certificate held for a round, in memory or in the store.
func (e *Engine) certificateOf(round uint64) *wire.Certificate {
	if r := e.rounds[round]; r != nil && r.quorum {
		return r.certificate
	}
	if round == e.high.Round {
		return &e.high
	}
	if round == e.hard.Round {
		return e.hard.certificate
	}
	for _, b := range e.tree {
		if b.Round == round && b.certificate != nil {
			return b.certificate
		}
	}
	if round < e.hard.Round {
		if link := e.archived(round); link != nil && link.Block.Round == round {
			return &wire.Certificate{Ref: link.Block.Ref(), Shares: link.Shares}
		}
	}
	return nil
}

// learn takes a certificate from a neighbour and returns a checked one for the same root.
func (e *Engine) learn(c wire.Certificate) (wire.Certificate, error) {
	if c.Round <= e.origin.Round {
		if c.Ref != e.origin {
			return c, faults.Wrap(ErrStale, "a certificate from before round %d", e.origin.Round+1)
		}
		return wire.Certificate{Ref: e.origin}, nil
	}
	held := e.certificateOf(c.Round)
	if held != nil && held.Root == c.Root {
		return *held, nil
	}
	if err := e.committee.checkCertificate(e.scheme, c); err != nil {
		return c, err
	}
	e.certified(c)
	return c, nil
}

// certified acts on a certificate that has been checked, or formed here.
func (e *Engine) certified(c wire.Certificate) {
	held := e.certificateOf(c.Round)
	if held != nil && held.Root != c.Root {
		e.convictBoth(*held, c)
		return
	}
	if !e.running() {
		return
	}
	if c.Round > e.high.Round {
		e.high, e.dirty.safety = c, true
		e.forkAt = e.now.Add(e.params.ForkAfter)
		e.changed()
	}
	if held == nil && c.Round > e.hard.Round {
		e.emit(Reached{refOf(c.Ref), LevelQuorum})
	}
	e.enter(c.Round + 1)
	if e.retained(c.Round) && e.running() {
		r := e.record(c.Round)
		r.certificate, r.quorum = &c, true
		for i := range r.seats {
			e.accuse(c.Round, r.conflict(i))
		}
	}
	if b := e.node(c.Ref); b != nil {
		e.markCertified(b, c)
	} else if c.Round > e.hard.Round {
		e.lackAny()
	}
}

func (e *Engine) markCertified(b *node, c wire.Certificate) {
	if b.certificate != nil || !e.running() {
		return
	}
	b.certificate = &c
	e.keep(b)
	// An earlier block without a certificate is no longer needed: if it has one
	// and is built upon, whoever votes for its child holds it.
	e.prune(func(old *node) bool { return old.certificate == nil && old.Round <= b.Round })
	if b.parent != e.hard && (b.parent.Round+1 == b.Round || e.broken.anyChild) && !e.holdBack(b.Round) {
		e.harden(b.parent)
	}
}

// prune drops blocks from the tree and the store. It asks about parents before children.
func (e *Engine) prune(drop func(*node) bool) {
	e.tree = slices.DeleteFunc(e.tree, func(b *node) bool {
		if !drop(b) {
			return false
		}
		e.forget(b)
		return true
	})
}

func (e *Engine) block(b *wire.Block, c wire.Certificate) Block {
	return Block{
		Round: b.Round, Root: c.Root, Parent: refOf(b.Parent), Proposer: e.committee.arbiters[b.Proposer],
		Time: anchoredTime(b.Time), Payload: b.Payload, Certificate: Certificate{c},
	}
}
