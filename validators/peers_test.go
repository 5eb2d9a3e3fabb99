package validators

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/identity"
)

func TestOneProofPerPeer(t *testing.T) {
	var peers Peers
	peer := peerID(0)
	proof := must(NewPeerProof(key(0), peer))
	_, err := peers.Receive(peer, proof)
	require.ErrorIs(t, err, ErrNotConnected)

	require.True(t, peers.Connect(peer))
	require.False(t, peers.Connect(peer))
	_, err = peers.Receive(peer, must(NewPeerProof(key(0), peerID(1))))
	require.ErrorIs(t, err, ErrPeerProof, "a replay of another peer's proof")
	require.Equal(t, []PeerStatus{{Peer: peer, Key: key(0).ID()}}, must(peers.Receive(peer, proof)))

	require.Empty(t, peers.Disconnect(peer))
	_, err = peers.Receive(peer, proof)
	require.ErrorIs(t, err, ErrPeerProof, "one connection is still open")

	require.Equal(t, []PeerStatus{{Peer: peer}}, peers.Disconnect(peer))
	require.True(t, peers.Connect(peer))
	require.Equal(t, key(1).ID(), must(peers.Receive(peer, must(NewPeerProof(key(1), peer))))[0].Key)
}

func TestPeersFollowTheSet(t *testing.T) {
	var peers Peers
	peer, id := peerID(0), key(0).ID()
	peers.Connect(peer)
	must(peers.Receive(peer, must(NewPeerProof(key(0), peer))))
	for range 2 {
		require.Equal(t, []PeerStatus{{peer, id, true, true}}, peers.SetValidators([]identity.ID{id}))
		require.Empty(t, peers.SetValidators([]identity.ID{id, key(1).ID()}))
		require.Equal(t, []PeerStatus{{peer, id, false, false}}, peers.SetValidators(nil))
	}
}

func TestTwoPeersPerKeyHavePriority(t *testing.T) {
	var peers Peers
	id := key(0).ID()
	peers.SetValidators([]identity.ID{id})
	for i := range 4 {
		peers.Connect(peerID(i))
		changed := must(peers.Receive(peerID(i), must(NewPeerProof(key(0), peerID(i)))))
		require.Equal(t, []PeerStatus{{peerID(i), id, true, i < 2}}, changed)
	}
	require.Equal(t, []PeerStatus{{Peer: peerID(0)}, {peerID(2), id, true, true}}, peers.Disconnect(peerID(0)))
}

func TestAHostThatAppliesChangesKnowsEveryStatus(t *testing.T) {
	ids := []identity.ID{key(0).ID(), key(1).ID()}
	rapid.Check(t, func(t *rapid.T) {
		var peers Peers
		var set []identity.ID
		host, open := map[string]PeerStatus{}, map[string]int{}
		apply := func(changed []PeerStatus) {
			for _, status := range changed {
				host[status.Peer] = status
			}
		}
		anyPeer := rapid.Map(rapid.IntRange(0, 4), peerID)
		t.Repeat(map[string]func(*rapid.T){
			"connect and prove": func(t *rapid.T) {
				peer := anyPeer.Draw(t, "peer")
				require.Equal(t, open[peer] == 0, peers.Connect(peer))
				changed, err := peers.Receive(peer, PeerProof{key: rapid.SampledFrom(ids).Draw(t, "key"), peer: peer})
				require.Equal(t, open[peer] == 0, err == nil)
				open[peer]++
				apply(changed)
			},
			"disconnect": func(t *rapid.T) {
				peer := anyPeer.Draw(t, "peer")
				open[peer] = max(0, open[peer]-1)
				apply(peers.Disconnect(peer))
			},
			"new set": func(t *rapid.T) {
				set = rapid.SliceOfN(rapid.SampledFrom(ids), 0, 2).Draw(t, "set")
				apply(peers.SetValidators(set))
			},
			"": func(t *rapid.T) {
				seated, preferred := map[identity.ID]int{}, map[identity.ID]int{}
				for peer, status := range host {
					require.Equal(t, peers.Status(peer), status)
					require.Equal(t, slices.Contains(set, status.Key), status.Validator)
					if status.Validator {
						seated[status.Key]++
					}
					if status.Priority {
						preferred[status.Key]++
					}
				}
				for _, id := range ids {
					require.Equal(t, min(2, seated[id]), preferred[id])
				}
			},
		})
		for peer, count := range open {
			for range count {
				peers.Disconnect(peer)
			}
		}
		require.Empty(t, peers.peers)
		require.Empty(t, peers.holders)
	})
}
