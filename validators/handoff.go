package validators

import (
	"cmp"
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	toHandOver    = "handoff"
	toAcknowledge = "acknowledgment"
)

// Handoff passes authority from one set to the next. An epoch has exactly one.
type Handoff struct {
	// Incoming names the outgoing set by its Previous hash.
	Incoming Set `json:"incoming"`
	// Performance is the outgoing set's, up to the selection.
	Performance []Performance `json:"performance"`
	// Elevations and Cases are the ids of those pending at the selection.
	Elevations []Hash `json:"elevations"`
	Cases      []Hash `json:"cases"`
}

// Hash names the handoff.
func (h Handoff) Hash() Hash {
	m := newMessage("handoff-contents", h.Incoming.Network).raw(h.Incoming.Hash()).count(len(h.Performance))
	for _, p := range h.Performance {
		m = m.raw(p.Validator).int(p.Rounds).int(p.Attended).int(p.Late).int(p.Strikes)
	}
	return m.hashes(h.Elevations).hashes(h.Cases).hash()
}

// Sign returns an outgoing validator's consent to the handoff.
func (h Handoff) Sign(key identity.Signer) (Endorsement, error) {
	return h.message(toHandOver).sign(key)
}

// Acknowledge returns an incoming validator's receipt for the handoff.
func (h Handoff) Acknowledge(key identity.Signer) (Endorsement, error) {
	return h.message(toAcknowledge).sign(key)
}

func (h Handoff) message(purpose string) message {
	return newMessage(purpose, h.Incoming.Network).uint(h.Incoming.Epoch).raw(h.Hash())
}

// Transition is a handoff with its signatures. A chain of them leads from the
// founders to any later set.
type Transition struct {
	Handoff Handoff `json:"handoff"`
	// Both lists are ordered by signer.
	Signatures      []Endorsement `json:"signatures"`
	Acknowledgments []Endorsement `json:"acknowledgments"`
}

// Verify checks that a quorum of the outgoing set handed over to the incoming
// one. Acknowledgments must be valid, but none is required.
func (t Transition) Verify(outgoing Set) error {
	err := cmp.Or(outgoing.check(), t.check(outgoing),
		within("number of signatures", max(len(t.Signatures), len(t.Acknowledgments)), 0, maxSeats))
	if err != nil {
		return err
	}
	return cmp.Or(
		outgoing.attest(t.batch(toHandOver, t.Signatures)),
		t.Handoff.Incoming.attest(t.batch(toAcknowledge, t.Acknowledgments)),
		outgoing.reached(len(t.Signatures)),
	)
}

func (t Transition) batch(purpose string, list []Endorsement) []identity.Signed {
	m, batch := t.Handoff.message(purpose), make([]identity.Signed, len(list))
	for i, e := range list {
		batch[i] = m.signed(e)
	}
	return batch
}

func (t Transition) check(outgoing Set) error {
	in := t.Handoff.Incoming
	if in.Network != outgoing.Network {
		return ErrNetwork
	}
	return faults.Join(
		in.check(),
		need(in.Epoch == outgoing.Epoch+1 && in.Previous == outgoing.Hash(), "the incoming set does not follow the outgoing one"),
		need(ascending(t.Signatures, bySigner) && ascending(t.Acknowledgments, bySigner), "signers are repeated or out of order"),
	)
}

// Transition returns the handoff with its signatures so far, and false before [Epoch.Select].
func (e *Epoch) Transition() (Transition, bool) {
	if e.state.Transition == nil {
		return Transition{}, false
	}
	t, h := e.state.Transition, e.state.Transition.Handoff
	return Transition{
		Handoff{h.Incoming.clone(), slices.Clone(h.Performance), slices.Clone(h.Elevations), slices.Clone(h.Cases)},
		slices.Clone(t.Signatures), slices.Clone(t.Acknowledgments),
	}, true
}

// AddSignature keeps an outgoing validator's result of [Handoff.Sign].
func (e *Epoch) AddSignature(signature Endorsement) error {
	if err := e.during(PhaseHandingOff); err != nil {
		return err
	}
	t := e.state.Transition
	return t.add(&t.Signatures, toHandOver, e.state.Set, signature)
}

// AddAcknowledgment keeps an incoming validator's result of [Handoff.Acknowledge].
func (e *Epoch) AddAcknowledgment(acknowledgment Endorsement) error {
	if err := e.during(PhaseHandingOff); err != nil {
		return err
	}
	t := e.state.Transition
	return t.add(&t.Acknowledgments, toAcknowledge, t.Handoff.Incoming, acknowledgment)
}

func (t *Transition) add(list *[]Endorsement, purpose string, set Set, e Endorsement) error {
	if err := set.member(e.Signer); err != nil {
		return err
	}
	place, found := slices.BinarySearchFunc(*list, e, bySigner)
	if found {
		return faults.Wrap(ErrDuplicate, "%v has signed", e.Signer)
	}
	if err := t.Handoff.message(purpose).verify(e); err != nil {
		return err
	}
	*list = slices.Insert(*list, place, e)
	return nil
}

// Advance seats the incoming set, once the epoch is over and a quorum has signed
// the handoff. Until then the old set stays. It returns the proof of the change.
func (e *Epoch) Advance(stakes *Stakes, now time.Time) (Transition, error) {
	set := e.state.Set
	if err := cmp.Or(e.ending(PhaseHandingOff, now), stakes.serves(set)); err != nil {
		return Transition{}, err
	}
	t := *e.state.Transition
	if err := set.reached(countOf(t.Signatures, func(e Endorsement) bool { return set.Has(e.Signer) })); err != nil {
		return Transition{}, err
	}
	e.state = newEpochState(t.Handoff.Incoming.clone(), e.state.NextParams, e.state.Paused)
	stakes.begin(e.state.Set.Epoch, now)
	return t, nil
}
