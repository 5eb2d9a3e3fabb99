package bftwire

import (
	"bytes"
	"errors"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

// A frame starts with the format version, its kind, and the first bytes of the
// network id and the rule version. Signatures cover both of those in full.
const (
	version  = 1
	tagSize  = 8
	headSize = 2 + 2*tagSize
)

var (
	// ErrNetwork reports a frame from another network.
	ErrNetwork = faults.ErrNetwork
	// ErrRuleVersion reports a frame under other rules, or in another format.
	ErrRuleVersion = errors.New("under another rule version")
)

// Kind says what a frame holds.
type Kind byte

// The kinds. An arbiter signs those up to KindEvidence in an envelope.
const (
	KindProposal Kind = iota + 1
	KindCommit
	KindReveal
	KindViewChange
	KindEvidence
	KindAnchor
	KindHave
	KindWant
	KindAsk
	KindStatus
	KindProgress
	KindFetch
	KindChain
)

// Enveloped reports whether frames of this kind have a round, sender, clock and signature.
func (k Kind) Enveloped() bool { return k >= KindProposal && k <= KindEvidence }

// KindOf returns the kind that a frame claims, without reading the rest.
func KindOf(frame []byte) Kind {
	if len(frame) < headSize {
		return 0
	}
	return Kind(frame[1])
}

// Body is a pointer to one of the thirteen types that a frame can hold.
type Body interface {
	kind() Kind
	write(*Writer)
	read(*Reader)
}

func (*Proposal) kind() Kind   { return KindProposal }
func (*Commit) kind() Kind     { return KindCommit }
func (*Reveal) kind() Kind     { return KindReveal }
func (*ViewChange) kind() Kind { return KindViewChange }
func (*Evidence) kind() Kind   { return KindEvidence }
func (*Anchor) kind() Kind     { return KindAnchor }
func (*Have) kind() Kind       { return KindHave }
func (*Want) kind() Kind       { return KindWant }
func (*Ask) kind() Kind        { return KindAsk }
func (*Status) kind() Kind     { return KindStatus }
func (*Progress) kind() Kind   { return KindProgress }
func (*Fetch) kind() Kind      { return KindFetch }
func (*Chain) kind() Kind      { return KindChain }

var bodies = [...]func() Body{
	KindProposal:   func() Body { return new(Proposal) },
	KindCommit:     func() Body { return new(Commit) },
	KindReveal:     func() Body { return new(Reveal) },
	KindViewChange: func() Body { return new(ViewChange) },
	KindEvidence:   func() Body { return new(Evidence) },
	KindAnchor:     func() Body { return new(Anchor) },
	KindHave:       func() Body { return new(Have) },
	KindWant:       func() Body { return new(Want) },
	KindAsk:        func() Body { return new(Ask) },
	KindStatus:     func() Body { return new(Status) },
	KindProgress:   func() Body { return new(Progress) },
	KindFetch:      func() Body { return new(Fetch) },
	KindChain:      func() Body { return new(Chain) },
}

// Message is a decoded frame. Only Body is set unless its kind is enveloped.
type Message struct {
	Round  uint64
	Sender int
	// Clock is the sender's Lamport time.
	Clock     uint64
	Body      Body
	Signature identity.Signature
}

// Kind returns the kind of the body.
func (m *Message) Kind() Kind { return m.Body.kind() }

// Domain is the network and the rules that frames and signatures belong to.
type Domain struct{ Network, Rules Hash }

// Encode returns the frame, with the signature that m holds.
func (d *Domain) Encode(m Message) []byte {
	room := 224
	if have, ok := m.Body.(*Have); ok {
		room = 144 + len(have.IDs)*len(ID{})
	}
	w := append(make(Writer, 0, room), version, byte(m.Kind()))
	w.Fixed(d.Network[:tagSize])
	w.Fixed(d.Rules[:tagSize])
	if !m.Kind().Enveloped() {
		m.Body.write(&w)
		return w
	}
	w.Uint(m.Round)
	w.Int(m.Sender)
	w.Uint(m.Clock)
	m.Body.write(&w)
	w.Fixed(m.Signature[:])
	return w
}

// Seal signs an enveloped message and returns its frame.
func (d *Domain) Seal(key identity.Signer, m Message) ([]byte, error) {
	frame := d.Encode(m)
	signature, err := key.Sign(d.Envelope(frame))
	if err != nil {
		return nil, err
	}
	copy(frame[len(frame)-len(signature):], signature[:])
	return frame, nil
}

// Decode reads a frame. Payloads in the result share its memory.
func (d *Domain) Decode(frame []byte) (m Message, err error) {
	kind := KindOf(frame)
	switch {
	case kind == 0 || int(kind) >= len(bodies):
		return m, ErrMalformed
	case !bytes.Equal(frame[2:2+tagSize], d.Network[:tagSize]):
		return m, ErrNetwork
	case frame[0] != version || !bytes.Equal(frame[2+tagSize:headSize], d.Rules[:tagSize]):
		return m, ErrRuleVersion
	}
	r := NewReader(frame[headSize:])
	m.Body = bodies[kind]()
	if !kind.Enveloped() {
		m.Body.read(r)
		return m, r.End()
	}
	m.Round, m.Sender, m.Clock = r.Uint(), r.Int(MaxArbiters-1), r.Uint()
	m.Body.read(r)
	r.Fixed(m.Signature[:])
	return m, r.End()
}
