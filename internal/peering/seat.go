package peering

import (
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

// Seated notes what a peer has proved about being a validator. That may come
// during its handshake, in time to win it a place.
func (p *Peers) Seated(id identity.ID, seat gossip.Seat) {
	if l := p.links[id]; l != nil {
		if l.seat = seat; l.authenticated {
			p.rig.Emit(gossip.PeerSeated{Peer: id, Seat: seat})
		}
	}
}

// Chosen reports whether this node dialled the peer, or favours it as a validator.
func (p *Peers) Chosen(id identity.ID) bool {
	l := p.links[id]
	return l != nil && (!l.Inbound || l.seat.Priority)
}
