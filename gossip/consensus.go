package gossip

import (
	"fmt"

	"github.com/valence-go/valence/identity"
)

// ProtocolConsensus carries consensus frames, one way, on a stream that stays open.
const ProtocolConsensus Protocol = "/valence/consensus/1.0.0"

// ConsensusTransport is a Transport on which a node can take part in consensus.
type ConsensusTransport interface {
	Transport

	// Send passes a frame, no larger than an envelope, to an admitted peer's
	// ConsensusHandler. It may be lost, and is if the peer is slow.
	Send(peer identity.ID, frame []byte)

	// ProveValidator has the Transport show each peer that it holds a consensus
	// key. It is called before Start.
	ProveValidator(key identity.Signer)

	// SetValidators replaces the set against which peers' proofs are judged. It
	// may be called at any time.
	SetValidators(keys []identity.ID)
}

// ConsensusHandler is the Handler of a node that takes part in consensus.
type ConsensusHandler interface {
	Handler

	// Frame hands over what an admitted peer sent. The Handler calls done once it
	// has dealt with it, and a Transport reads only so far ahead.
	Frame(peer identity.ID, frame []byte, done func())

	// Seated reports a change in what a connected peer has proved.
	Seated(peer identity.ID, seat Seat)
}

// Seat is a peer's standing as a validator. It has no bearing on which consensus
// messages are valid.
type Seat struct {
	// Key is the consensus key that the peer has proved, or zero.
	Key identity.ID
	// Validator is whether Key is in the current set.
	Validator bool
	// Priority is whether the peer is favoured for connections and in the mesh.
	// At most two peers for one key are.
	Priority bool
}

// PeerSeated is the event of a change in a peer's Seat.
type PeerSeated struct {
	Peer identity.ID
	Seat
}

func (e PeerSeated) String() string {
	return fmt.Sprintf("seated %s with key %s: validator %t, priority %t", e.Peer, e.Key, e.Validator, e.Priority)
}
