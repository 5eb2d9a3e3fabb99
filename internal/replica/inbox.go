package replica

import (
	"crypto/sha256"
	"errors"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/ledger"
)

const (
	inboxBytes = 32 << 20
	peerBytes  = 12 << 20
	maxBatch   = 256
)

// inbox opens the topic's messages off the loop, one batch at a time.
type inbox struct {
	queue   []*heard
	bytes   int
	shares  map[identity.ID]int // of bytes, by peer
	opening bool
}

func (in *inbox) count(peer identity.ID, bytes int) {
	in.bytes += bytes
	if in.shares[peer] += bytes; in.shares[peer] == 0 {
		delete(in.shares, peer)
	}
}

type heard struct {
	peer    identity.ID
	wire    []byte
	verdict func(gossip.Verdict)
	tx      *ledger.Transaction
	err     error
}

// Gossip takes a message from the ledger's topic. Only a transaction that enters the pool is relayed.
func (s *Service) Gossip(peer identity.ID, wire []byte, verdict func(gossip.Verdict)) {
	if s.arbiter.Peers.Authenticated(peer) {
		s.hear(peer, wire, verdict)
		return
	}
	s.rig.Drop(gossip.DropUnauthenticated, peer, nil)
	verdict(gossip.Ignore)
}

func (s *Service) hear(peer identity.ID, wire []byte, verdict func(gossip.Verdict)) {
	var reason gossip.Reason
	switch {
	case s.inbox.bytes+charge(wire) > inboxBytes, s.inbox.shares[peer]+charge(wire) > peerBytes:
		reason = gossip.DropOverload
	case s.knows(wire):
		reason = gossip.DropDuplicate
	default:
		s.inbox.queue = append(s.inbox.queue, &heard{peer: peer, wire: wire, verdict: verdict})
		s.inbox.count(peer, charge(wire))
		s.openNext()
		return
	}
	s.rig.Drop(reason, peer, nil)
	verdict(gossip.Ignore)
}

func (s *Service) knows(wire []byte) bool {
	d := sha256.Sum256(wire)
	return s.pool.byDigest[d] != nil || s.settled.Contains(d)
}

func (s *Service) openNext() {
	in := &s.inbox
	if in.opening || len(in.queue) == 0 {
		return
	}
	batch := in.queue[:min(len(in.queue), maxBatch)]
	if in.queue, in.opening = in.queue[len(batch):], true; len(in.queue) == 0 {
		in.queue = nil
	}
	s.rig.Go(func() {
		for _, h := range batch {
			if h.err = s.rig.Context.Err(); h.err == nil {
				h.tx, h.err = ledger.OpenTransaction(h.wire)
			}
		}
	}, func() {
		in.opening = false
		s.openNext()
		for _, h := range batch {
			in.count(h.peer, -charge(h.wire))
			h.verdict(s.judge(h))
		}
	})
}

// judge takes an opened transaction into the pool, or counts why not. What depends
// on the state is no fault of the peer's, which may be ahead or behind.
func (s *Service) judge(h *heard) gossip.Verdict {
	switch {
	case s.rig.Closing():
		return gossip.Ignore
	case errors.Is(h.err, ledger.ErrNewerFormat):
		s.rig.Drop(gossip.DropVersion, h.peer, h.err)
		return gossip.Ignore
	case h.err != nil:
		s.rig.Drop(unreadable(h.err), h.peer, h.err)
		return gossip.Reject
	}
	switch err := s.take(h.tx); {
	case err == nil:
		return gossip.Accept
	case errors.Is(err, errHeld), errors.Is(err, ledger.ErrRepeated), errors.Is(err, ledger.ErrRefused):
		s.rig.Drop(gossip.DropDuplicate, h.peer, err)
	case errors.Is(err, ledger.ErrExpired):
		s.rig.Drop(gossip.DropTime, h.peer, err)
	case errors.Is(err, ledger.ErrLimit):
		s.rig.Drop(gossip.DropQuota, h.peer, err)
	default:
		s.rig.Drop(gossip.DropLedger, h.peer, err)
	}
	return gossip.Ignore
}

func unreadable(err error) gossip.Reason {
	switch {
	case errors.Is(err, ledger.ErrLimit):
		return gossip.DropTooLarge
	case errors.Is(err, envelope.ErrIDMismatch), errors.Is(err, envelope.ErrSignature):
		return gossip.DropForged
	}
	return gossip.DropMalformed
}
