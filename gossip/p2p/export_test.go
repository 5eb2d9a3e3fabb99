package p2p

import "github.com/valence-go/valence/identity"

// MeshScore is the score that GossipSub gets for a peer.
func (t *Transport) MeshScore(id identity.ID) float64 { return t.running.Load().meshScore(PeerID(id)) }
