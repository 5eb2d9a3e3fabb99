package gossip

import (
	"errors"
	"fmt"
	"time"

	"github.com/valence-go/valence/identity"
)

// Peer is another node, as one node knows it.
type Peer struct {
	ID identity.ID
	// Addrs, Keeper and Announced come from its latest announcement.
	Addrs     []string
	Keeper    bool
	Announced time.Time
	// Connected is true while it is connected and authenticated. Link and Group
	// describe that connection.
	Connected bool
	Link      Link
	Group     Group
	// Seat is set only at a node that takes part in consensus.
	Seat Seat
}

var (
	// ErrNoPeers means that the node is connected to nobody.
	ErrNoPeers = errors.New("no peer is connected")
	// ErrNotAdmitted means that a connection ended without a handshake that
	// both sides accepted.
	ErrNotAdmitted = errors.New("the peer was not admitted")
)

// PeerJoined is the event of a finished handshake.
type PeerJoined struct {
	Peer identity.ID
}

func (e PeerJoined) String() string { return "joined " + e.Peer.String() }

// PeerLeft is the event of losing an authenticated peer.
type PeerLeft struct {
	Peer identity.ID
}

func (e PeerLeft) String() string { return "left " + e.Peer.String() }

// Synced is the event of a sync that brought messages the node lacked.
type Synced struct {
	Peer     identity.ID
	Messages int
}

func (e Synced) String() string { return fmt.Sprintf("synced %d messages from %s", e.Messages, e.Peer) }

// ClockSkewed warns that most peers' clocks are over two minutes from this
// node's. It comes again with zero values when they no longer are.
type ClockSkewed struct {
	// Offset is how far the peers are ahead.
	Offset time.Duration
	// Correction is what the node now adds to its clock.
	Correction time.Duration
}

func (e ClockSkewed) String() string {
	if e.Offset == 0 {
		return "clock agrees with peers again"
	}
	return fmt.Sprintf("clock is off: peers are ahead by %s, correcting by %s; check NTP", e.Offset, e.Correction)
}
