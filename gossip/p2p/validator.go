package p2p

import (
	"context"
	"errors"
	"slices"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/validators"
)

// validatorScore is a validator's GossipSub score. Every other peer has 0.
const validatorScore = 100

// ProveValidator implements [gossip.ConsensusTransport].
func (t *Transport) ProveValidator(key identity.Signer) {
	t.life.Lock()
	defer t.life.Unlock()
	t.consensusKey = key
}

// SetValidators implements [gossip.ConsensusTransport].
func (t *Transport) SetValidators(keys []identity.ID) {
	t.seating.Lock()
	defer t.seating.Unlock()
	t.validators = slices.Clone(keys)
	if s := t.running.Load(); s != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.reseat(s.seats.SetValidators(keys))
	}
}

// seat gives a new session the validator set and the node's own proof, and makes
// it the running one.
func (t *Transport) seat(s *session) error {
	t.seating.Lock()
	defer t.seating.Unlock()
	s.seats.SetValidators(t.validators)
	t.running.Store(s)
	if t.consensusKey == nil {
		return nil
	}
	proof, err := validators.NewPeerProof(t.consensusKey, string(s.host.ID()))
	s.ownProof = proof.Frame()
	return err
}

// reseat reports changes of status. The caller holds the lock.
func (s *session) reseat(changes []validators.PeerStatus) {
	h, interested := s.handler.(gossip.ConsensusHandler)
	for _, status := range changes {
		if l := s.links[peer.ID(status.Peer)]; l != nil && interested && !s.closed {
			h.Seated(l.id, gossip.Seat{Key: status.Key, Validator: status.Validator, Priority: status.Priority})
		}
	}
}

// sendProof is tried once: a second proof would end the connection.
func (s *session) sendProof(name peer.ID, l *link) {
	raw, err := s.openStream(l.ctx, name, protocol.ID(s.cfg.ProofProtocol))
	if err == nil {
		stream := s.pace(raw)
		_, err = stream.Write(s.ownProof)
		stream.finish()
	}
	if err != nil {
		s.cfg.Logger.Debug("cannot send the validator proof", "peer", name.String(), "error", err)
	}
}

func (s *session) readProof(stream network.Stream, l *link) {
	defer context.AfterFunc(l.ctx, func() { _ = stream.Reset() })()
	defer stream.Close()
	name := stream.Conn().RemotePeer()
	_ = stream.SetReadDeadline(time.Now().Add(validators.PeerProofTimeout)) // the read shows a failure
	proof, err := validators.ReadPeerProof(stream)
	if err == nil {
		err = s.takeProof(name, l, proof)
	}
	if errors.Is(err, validators.ErrPeerProof) {
		s.cfg.Logger.Debug("refused a validator proof", "peer", name.String(), "error", err)
		s.dropped(gossip.DropValidatorProof, 1)
		s.disconnect(name)
	}
}

func (s *session) takeProof(name peer.ID, l *link, proof validators.PeerProof) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.links[name] != l {
		return network.ErrNoConn
	}
	changes, err := s.seats.Receive(string(name), proof)
	s.reseat(changes)
	return err
}

// meshPreference has GossipSub keep validators when it prunes its mesh, and graft
// them when most of the mesh are not.
func (s *session) meshPreference() pubsub.Option {
	return pubsub.WithPeerScore(
		&pubsub.PeerScoreParams{AppSpecificScore: s.meshScore, AppSpecificWeight: 1, DecayInterval: time.Minute, DecayToZero: 0.01},
		&pubsub.PeerScoreThresholds{AcceptPXThreshold: 2 * validatorScore, OpportunisticGraftThreshold: validatorScore},
	)
}

func (s *session) meshScore(name peer.ID) float64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return validatorScore * float64(count(s.seats.Status(string(name)).Priority))
}
