package sim

import (
	"slices"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/adversary"
	"github.com/valence-go/valence/validators"
)

// Adversary is a way for an arbiter to be faulty. For twins, add two honest nodes
// with one consensus key.
type Adversary string

// The adversaries. The empty one is honest.
const (
	// Silent sends nothing.
	Silent Adversary = "silent"
	// TwoFacedLeader shows different proposals to different neighbours.
	TwoFacedLeader Adversary = "two-faced"
	// DoubleVoter signs two votes in a round.
	DoubleVoter Adversary = "double-voter"
	// RevealWithholder commits, and keeps its vote to itself.
	RevealWithholder Adversary = "reveal-withholder"
	// CertificateWithholder holds back the certificates that it forms.
	CertificateWithholder Adversary = "certificate-withholder"
	// Flooder adds junk, repeats and messages from far ahead.
	Flooder Adversary = "flooder"
)

// corrupt sets up the node's adversary for a new life.
func (d *driver) corrupt(name Adversary) error {
	c, l := d.node.config.Consensus, d.node.config.Ledger
	switch d.adversary = name; {
	case name == "":
		return nil
	case l != nil && l.Key != nil && slices.Contains(adversary.Names(), string(name)):
		return nil
	case c == nil || c.Key == nil || c.Committee == nil:
		return consensus.ErrNotMember
	}
	_, err := adversary.New(string(name), c.Committee, c.Key)
	return err
}

func (d *driver) Rewriter(cfg consensus.Config) func([]consensus.Frame) []consensus.Frame {
	if d.adversary == "" || cfg.Key == nil {
		return nil
	}
	faulty, err := adversary.New(string(d.adversary), cfg.Committee, cfg.Key)
	if err != nil {
		return nil // the engine refuses a key with no seat
	}
	return faulty.Rewrite
}

func (d *driver) SignatureCache() *consensus.SignatureCache {
	if d.net.cfg.CheckEverywhere {
		return nil
	}
	return &d.net.signatures
}

func (p *port) Send(peer identity.ID, frame []byte) {
	c := p.find(peer)
	if c == nil || !c.admitted || !p.net.carries(p.node, c.far.port.node) {
		return
	}
	deliver := func() {
		h, able := c.far.port.handler.(gossip.ConsensusHandler)
		switch {
		case c.closed || !able:
		case !c.far.admitted:
			h.Dropped(gossip.DropUnauthenticated, 1)
		default:
			p.net.traffic.Frames++
			p.net.traffic.FrameBytes += int64(len(frame))
			h.Frame(c.far.peer, frame, func() {})
		}
	}
	p.net.send(deliver)
}

func (p *port) ProveValidator(key identity.Signer) { p.consensusKey = key }

func (p *port) SetValidators(keys []identity.ID) { p.reseat(p.seats.SetValidators(keys)) }

// showProof gives a new peer this node's Proof-of-Validator, if it has one.
func (p *port) showProof(to *port) {
	name := string(p.id[:])
	if to.seats.Connect(name); p.consensusKey == nil {
		return
	}
	if proof, err := validators.NewPeerProof(p.consensusKey, name); err == nil {
		changes, _ := to.seats.Receive(name, proof) // it is the first on this connection
		to.reseat(changes)
	}
}

func (p *port) reseat(changes []validators.PeerStatus) {
	h, able := p.handler.(gossip.ConsensusHandler)
	for _, status := range changes {
		if able {
			h.Seated(identity.ID([]byte(status.Peer)), gossip.Seat{Key: status.Key, Validator: status.Validator, Priority: status.Priority})
		}
	}
}
