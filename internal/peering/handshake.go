package peering

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/hextext"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/strictjson"
	"github.com/valence-go/valence/vdf"
)

const (
	handshakeTimeout = 30 * time.Second
	handshakeRetry   = time.Second
	maxHandshakes    = 128
	// maxChallenges bounds the signatures that one connection can ask for.
	maxChallenges = 64
	// proofsAtOnce keeps peers that reconnect with bad proofs from piling up checks.
	proofsAtOnce = 4
)

var (
	errHandshakeTimeout = errors.New("no valid answer in time")
	errWrongKey         = errors.New("the key is not that of the connection")
)

// bare is a handshake message, which has no envelope.
type bare[P any] struct {
	Type    envelope.Type `json:"type"`
	Payload P             `json:"payload"`
}

// Challenge is the payload of AUTH_CHALLENGE.
type Challenge struct {
	Nonce     Nonce       `json:"nonce"`
	Initiator identity.ID `json:"initiator_key"`
}

// Response is the payload of AUTH_RESPONSE.
type Response struct {
	Signature identity.Signature `json:"signature"`
	Key       identity.ID        `json:"public_key"`
	Proof     vdf.Proof          `json:"vdf_proof"`
}

// Nonce is 32 random bytes, as hex on the wire.
type Nonce [32]byte

// MarshalText writes the nonce as hex.
func (n Nonce) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, n[:]), nil }

// UnmarshalText reads lower-case hex.
func (n *Nonce) UnmarshalText(text []byte) error { return hextext.Decode(n[:], text) }

func (c Challenge) statement() []byte { return slices.Concat(c.Nonce[:], c.Initiator[:]) }

func readBare[P any](frame []byte, typ envelope.Type) (P, error) {
	var m bare[P]
	if len(frame) > gossip.MaxEarlyFrame {
		return m.Payload, envelope.ErrTooLarge
	}
	err := strictjson.Unmarshal(frame, &m)
	if err == nil && m.Type != typ {
		err = fmt.Errorf("got %.40q, want %s", m.Type, typ)
	}
	return m.Payload, err
}

// Answer returns the AUTH_RESPONSE to the AUTH_CHALLENGE that peer sent.
func Answer(key identity.Signer, proof vdf.Proof, peer identity.ID, frame []byte) ([]byte, error) {
	challenge, err := readBare[Challenge](frame, envelope.TypeAuthChallenge)
	if err != nil {
		return nil, err
	}
	// Otherwise a peer could pass on a third node's challenge as its own.
	if challenge.Initiator != peer {
		return nil, errWrongKey
	}
	signature, err := key.Sign(challenge.statement())
	if err != nil {
		return nil, err
	}
	return strictjson.Marshal(bare[Response]{envelope.TypeAuthResponse, Response{signature, key.ID(), proof}})
}

// readAnswer makes every check on peer's response but that of the VDF chain.
func readAnswer(challenge Challenge, peer identity.ID, frame []byte) (message.Proof, error) {
	response, err := readBare[Response](frame, envelope.TypeAuthResponse)
	if err != nil {
		return message.Proof{}, err
	}
	if response.Key != peer {
		return message.Proof{}, errWrongKey
	}
	if err := identity.Verify(peer, challenge.statement(), response.Signature); err != nil {
		return message.Proof{}, err
	}
	return message.ReadProof(peer, response.Proof)
}

func (p *Peers) answer(l *link, frame []byte, reply func(gossip.Reply)) {
	if l.challenges++; l.challenges > maxChallenges {
		reply(gossip.Reply{})
		p.refuse(l, gossip.DropRateLimit, nil)
		return
	}
	var (
		key, proof = p.rig.Key, p.Proof()
		response   []byte
		err        error
	)
	p.rig.Go(func() { response, err = Answer(key, proof, l.id, frame) }, func() {
		reply(gossip.Reply{Frame: response})
		switch {
		case !p.live(l):
		case err != nil:
			p.refuse(l, gossip.DropHandshake, err)
		case l.authenticated && l.challenges > 1:
			// It may have restarted before its old connection was seen to close.
			p.Joined(l.id, l.group)
		}
	})
}

func (p *Peers) challenge(l *link) {
	if !p.live(l) {
		return
	}
	challenge := Challenge{Nonce: p.rig.Nonce(), Initiator: p.rig.Key.ID()}
	frame, err := strictjson.Marshal(bare[Challenge]{envelope.TypeAuthChallenge, challenge})
	if err != nil {
		p.refuse(l, gossip.DropHandshake, err)
		return
	}
	p.request(l.id, gossip.ProtocolAuth, frame, func(reply gossip.Reply, err error) {
		if err != nil {
			p.rig.After(handshakeRetry, func() { p.challenge(l) })
			return
		}
		var proof message.Proof
		p.rig.Go(func() { proof, err = readAnswer(challenge, l.id, reply.Frame) }, func() { p.checkProof(l, &proof, err) })
	})
}

func (p *Peers) checkProof(l *link, proof *message.Proof, err error) {
	if !p.live(l) {
		return
	}
	if err == nil {
		err = p.Prover.Suits(proof)
	}
	checked, same := p.Authors.Get(l.id).Checked(proof)
	switch {
	case errors.Is(err, message.ErrProof), err == nil && checked && !same:
		p.refuse(l, gossip.DropBadProof, err)
	case err != nil:
		p.refuse(l, gossip.DropHandshake, err)
	case checked:
		p.join(l)
	case !p.spendCheck(l):
		p.refuse(l, gossip.DropAdmission, nil)
	default:
		firstOfGroup := !p.groupsSeen[l.group]
		p.proofs.enter(l, func(done func()) {
			p.Prover.Verify(l.id, proof, firstOfGroup, func(err error) {
				done()
				p.proofChecked(l, proof, err)
			})
		}, func() {})
	}
}

func (p *Peers) proofChecked(l *link, proof *message.Proof, err error) {
	switch {
	case !p.live(l):
	case err != nil:
		p.refuse(l, gossip.DropBadProof, err)
	case !p.spendPlace(l):
		p.refuse(l, gossip.DropAdmission, nil)
	case !p.Authors.Prove(l.id, proof):
		p.refuse(l, gossip.DropQuota, nil)
	default:
		if len(p.groupsSeen) < maxGroupsSeen {
			p.groupsSeen[l.group] = true
		}
		p.join(l)
	}
}

const maxGroupsSeen = 1 << 16

func (p *Peers) join(l *link) {
	if !p.makeRoom(l) {
		p.refuse(l, gossip.DropAdmission, nil)
		return
	}
	l.authenticated = true
	p.Transport.Admit(l.id)
	p.rig.Log.Info("peer joined", "peer", l.id.String())
	p.rig.Emit(gossip.PeerJoined{Peer: l.id})
	if !l.seat.Key.IsZero() {
		p.Seated(l.id, l.seat)
	}
	p.Joined(l.id, l.group)
	p.endHandshake(l)
	p.reached(l)
	p.balance()
}

// endHandshake lets the requests that waited be served, or refused.
func (p *Peers) endHandshake(l *link) {
	p.handshakes--
	l.stopTimer()
	for _, handle := range l.early {
		p.rig.Post(handle)
	}
	l.early = nil
}

// refuse ends a connection, and tells whoever asked for it why.
func (p *Peers) refuse(l *link, reason gossip.Reason, cause error) {
	p.rig.Drop(reason, l.id, cause)
	err := fmt.Errorf("%w: %s", gossip.ErrNotAdmitted, reason)
	if cause != nil {
		err = fmt.Errorf("%w: %w", gossip.ErrNotAdmitted, cause)
	}
	if p.live(l) {
		p.settle(p.contacts[l.id], err)
	} else {
		p.parted(l, err)
	}
	p.Disconnect(l.id)
}
