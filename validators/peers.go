package validators

import (
	"errors"
	"slices"
	"strings"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

// priorityPeers lets a validator move to a new host without a gap, and no more.
const priorityPeers = 2

// ErrNotConnected reports a proof from a peer with no open connection, as when
// it left while the proof was being read. The host drops the proof.
var ErrNotConnected = errors.New("the peer is not connected")

// PeerStatus is what a node knows of one peer's claim to be a validator.
type PeerStatus struct {
	// Peer is the binary peer id.
	Peer string
	// Key is the consensus key that the peer has proved, or zero.
	Key identity.ID
	// Validator is whether Key is in the current set.
	Validator bool
	// Priority is whether the peer is a validator and one of the first two
	// still connected to have proved Key.
	Priority bool
}

// Peers holds the proofs of connected peers. Its methods return the statuses
// that they changed, ordered by peer, for the host to act on.
//
// The zero value is ready to use. It is not safe for concurrent use.
type Peers struct {
	peers   map[string]peerEntry
	holders map[identity.ID][]string // in the order of their proofs
	set     map[identity.ID]bool
}

type peerEntry struct {
	connections int
	key         identity.ID
}

// Connect notes a new connection. If it is the peer's first, the host sends its
// own proof, whether or not it is a validator now.
func (p *Peers) Connect(peer string) (first bool) {
	if p.peers == nil {
		p.peers, p.holders = map[string]peerEntry{}, map[identity.ID][]string{}
	}
	entry := p.peers[peer]
	entry.connections++
	p.peers[peer] = entry
	return entry.connections == 1
}

// Disconnect notes a closed connection. The last one takes the proof with it,
// and passes its priority to the next peer with that key.
func (p *Peers) Disconnect(peer string) []PeerStatus {
	entry := p.peers[peer]
	if entry.connections--; entry.connections > 0 {
		p.peers[peer] = entry
		return nil
	}
	delete(p.peers, peer)
	if entry.key.IsZero() {
		return nil
	}
	place := slices.Index(p.holders[entry.key], peer)
	rest := slices.Delete(p.holders[entry.key], place, place+1)
	if p.holders[entry.key] = rest; len(rest) == 0 {
		delete(p.holders, entry.key)
	}
	changed := []PeerStatus{{Peer: peer}}
	if p.set[entry.key] && place < priorityPeers && len(rest) >= priorityPeers {
		changed = append(changed, p.Status(rest[priorityPeers-1]))
	}
	return byPeer(changed)
}

// Receive stores the proof that a peer sent. After [ErrPeerProof] the host
// closes every connection to that peer.
func (p *Peers) Receive(peer string, proof PeerProof) ([]PeerStatus, error) {
	entry, connected := p.peers[peer]
	switch {
	case !connected:
		return nil, ErrNotConnected
	case !entry.key.IsZero():
		return nil, faults.Wrap(ErrPeerProof, "the peer has sent one already")
	case proof.key.IsZero() || proof.peer != peer:
		return nil, faults.Wrap(ErrPeerProof, "it does not name its sender")
	}
	entry.key = proof.key
	p.peers[peer] = entry
	p.holders[proof.key] = append(p.holders[proof.key], peer)
	return []PeerStatus{p.Status(peer)}, nil
}

// SetValidators replaces the current set and judges every stored proof again.
func (p *Peers) SetValidators(keys []identity.ID) []PeerStatus {
	old := p.set
	p.set = make(map[identity.ID]bool, len(keys))
	for _, key := range keys {
		p.set[key] = true
	}
	var changed []PeerStatus
	for key, holders := range p.holders {
		if old[key] != p.set[key] {
			for _, peer := range holders {
				changed = append(changed, p.Status(peer))
			}
		}
	}
	return byPeer(changed)
}

// Status returns what is known of a peer, connected or not.
func (p *Peers) Status(peer string) PeerStatus {
	status := PeerStatus{Peer: peer, Key: p.peers[peer].key}
	if holders := p.holders[status.Key]; len(holders) > 0 && p.set[status.Key] {
		status.Validator = true
		status.Priority = slices.Contains(holders[:min(len(holders), priorityPeers)], peer)
	}
	return status
}

func byPeer(statuses []PeerStatus) []PeerStatus {
	slices.SortFunc(statuses, func(a, b PeerStatus) int { return strings.Compare(a.Peer, b.Peer) })
	return statuses
}
