package consensus

import (
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

type haltCause int

const (
	haltEquivocators haltCause = iota + 1
	haltConflict
)

// docket is what the engine holds against arbiters.
type docket struct {
	// culprits has an entry at the seat of each proven equivocator.
	culprits []*culprit
	// heldAt is the later round of the last pair whose HARD report was held back.
	heldAt uint64
	halt   haltCause
	// rival is the certified round that contradicts the chain, after haltConflict.
	rival wire.Ref
}

// culprit is the latest proof against an arbiter.
type culprit struct {
	round    uint64
	evidence wire.Evidence
	// spent is set once the arbiter has held a HARD report back.
	spent bool
	// id names the message that spreads the proof.
	id wire.ID
}

func (e *Engine) admitEvidence(round uint64, evidence *wire.Evidence) error {
	if evidence.Culprit >= e.committee.size() {
		return faults.Wrap(ErrNotMember, "seat %d", evidence.Culprit)
	}
	c := e.culprits[evidence.Culprit]
	if c != nil && c.round == round && c.id == (wire.ID{}) {
		return nil // The proof is known, but no message spreads it yet.
	}
	if e.proven(round, evidence.Culprit) {
		return ErrDuplicate
	}
	return nil
}

// proven reports whether a proof would be no news. Outside the retained rounds
// only the first against an arbiter is, or one culprit could fill the store.
func (e *Engine) proven(round uint64, seat int) bool {
	c := e.culprits[seat]
	if c == nil {
		return false
	}
	if c.round == round || !e.retained(round) || round > e.round+lookahead {
		return true
	}
	return e.record(round).notes[seat].proven || e.get(e.proofKey(round, seat)) != nil
}

func (e *Engine) acceptEvidence(p *parcel, evidence *wire.Evidence) error {
	proof := e.committee.equivocation(p.Round, evidence, e.committee.arbiters[p.Sender])
	if err := proof.check(e.scheme, e.committee.Network()); err != nil {
		return err
	}
	e.convict(p.Round, evidence, proof.Submitter)
	e.culprits[evidence.Culprit].id = p.id
	e.share(p)
	e.haltIfBeyond()
	return nil
}

// accuse acts on evidence that this engine found itself, if there is any.
func (e *Engine) accuse(round uint64, evidence *wire.Evidence) {
	if e.submit(round, evidence) {
		e.haltIfBeyond()
	}
}

func (e *Engine) submit(round uint64, evidence *wire.Evidence) bool {
	if evidence == nil || e.proven(round, evidence.Culprit) {
		return false
	}
	if e.self == nobody || e.silent() {
		e.convict(round, evidence, identity.ID{})
	} else {
		e.publish(round, evidence)
	}
	return true
}

// convict records a checked proof, once per arbiter and round.
func (e *Engine) convict(round uint64, evidence *wire.Evidence, submitter identity.ID) {
	seat := evidence.Culprit
	if e.proven(round, seat) {
		return
	}
	c := e.culprits[seat]
	if c == nil {
		c = new(culprit)
		e.culprits[seat] = c
		defer e.reportHalt()
	}
	e.unshare(c.id)
	c.round, c.evidence, c.id, e.dirty.docket = round, *evidence, wire.ID{}, true
	if e.retained(round) && round <= e.round+lookahead {
		e.record(round).notes[seat].proven = true
	}
	e.saveProof(round, evidence, submitter)
	e.emit(Equivocated{e.committee.equivocation(round, evidence, submitter)})
	if round == e.round && seat == e.leader(e.view) {
		e.complain(ReasonEquivocation, false)
	}
}

// convictBoth names everyone who signed two certificates of one round: more than f.
func (e *Engine) convictBoth(a, b wire.Certificate) {
	for _, share := range a.Shares {
		if other := shareOf(b.Shares, share.Signer); other != nil {
			e.submit(a.Round, e.committee.evidence(share.Signer, a.Root, share.Signature, b.Root, other.Signature))
		}
	}
	e.haltIfBeyond()
	e.haltFor(haltConflict, b.Ref)
}

// holdBack reports whether the pair of rounds that ends with child must not be
// reported HARD, because of a proof against an arbiter that has not delayed one before.
func (e *Engine) holdBack(child uint64) bool {
	for _, round := range [2]uint64{child - 1, child} {
		r := e.rounds[round]
		for seat, c := range e.culprits {
			if c != nil && !c.spent && (c.round == round || r != nil && r.notes[seat].proven) {
				c.spent, e.heldAt, e.dirty.docket = true, max(e.heldAt, child), true
			}
		}
	}
	return child <= e.heldAt
}

func (e *Engine) culpritIDs() (ids []identity.ID) {
	for seat, c := range e.culprits {
		if c != nil {
			ids = append(ids, e.committee.arbiters[seat])
		}
	}
	return ids
}

func (e *Engine) haltIfBeyond() {
	if len(e.culpritIDs()) > e.committee.tolerance() {
		e.haltFor(haltEquivocators, wire.Ref{})
	}
}

// haltFor ends voting and finality for good. The engine goes on spreading its evidence.
func (e *Engine) haltFor(cause haltCause, rival wire.Ref) {
	if e.halt == 0 {
		e.halt, e.rival, e.dirty.docket = cause, rival, true
		e.changed()
		e.reportHalt()
	}
}

func (e *Engine) halted() *Halted {
	if e.halt == 0 {
		return nil
	}
	return &Halted{refOf(e.hard.ref), refOf(e.rival), e.culpritIDs()}
}

func (e *Engine) reportHalt() {
	if halted := e.halted(); halted != nil {
		e.emit(*halted)
	}
}

// resumeDocket spreads the stored proofs again after a restart.
func (e *Engine) resumeDocket() {
	e.reportHalt()
	for _, c := range e.culprits {
		if c != nil && e.self != nobody && !e.silent() {
			evidence := c.evidence
			e.publish(c.round, &evidence)
		}
	}
}
