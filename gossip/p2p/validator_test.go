package p2p_test

import (
	"testing"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/gossip/p2p"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/validators"
)

func TestProofsAreJudgedAgainWhenTheSetChanges(t *testing.T) {
	ctx, key := bounded(t), identity.Generate()
	committee := must(consensus.NewCommittee(consensus.Root{1}, []identity.ID{key.ID()}, consensus.Params{}))
	transport := must(p2p.New(p2p.Config{}))
	follower := must(valence.Open(ctx, valence.Config{Transport: transport, Difficulty: 1000, Consensus: &valence.Consensus{Committee: committee}}))
	defer follower.Close()
	events := follower.Events(ctx)
	arbiter := open(t, p2p.Config{}, valence.Config{Bootstrap: follower.Addrs(), Consensus: &valence.Consensus{Committee: committee, Key: key}})

	for _, step := range []struct {
		set    []identity.ID
		seated bool
	}{{committee.Arbiters(), true}, {nil, false}, {committee.Arbiters(), true}} {
		transport.SetValidators(step.set)
		want := gossip.Seat{Key: key.ID(), Validator: step.seated, Priority: step.seated}
		for event := range events {
			if event == (gossip.PeerSeated{Peer: arbiter.ID(), Seat: want}) {
				break
			}
		}
		assert.Equal(t, want, must(follower.Peers(ctx))[0].Seat)
		assert.Equal(t, step.seated, transport.MeshScore(arbiter.ID()) > 0)
	}
}

func TestABadOrSecondProofEndsTheConnection(t *testing.T) {
	ctx, key := bounded(t), identity.Generate()
	node := open(t, p2p.Config{}, valence.Config{})
	target := must(peer.AddrInfoFromString(node.Addrs()[0]))
	for name, frames := range map[string]func(own []byte) [][]byte{
		"twice":          func(own []byte) [][]byte { return [][]byte{own, own} },
		"another peer's": func([]byte) [][]byte { return [][]byte{must(validators.NewPeerProof(key, string(target.ID))).Frame()} },
		"forged":         func(own []byte) [][]byte { return [][]byte{append(own[:len(own)-1:len(own)-1], ^own[len(own)-1])} },
	} {
		h := must(libp2p.New(libp2p.Transport(tcp.NewTCPTransport), libp2p.NoListenAddrs, libp2p.DisableMetrics()))
		changes := must(h.EventBus().Subscribe(new(event.EvtPeerConnectednessChanged)))
		before := must(node.Status(ctx)).Drops[gossip.DropValidatorProof]
		require.NoError(t, h.Connect(ctx, *target))
		for _, frame := range frames(must(validators.NewPeerProof(key, string(h.ID()))).Frame()) {
			stream := must(h.NewStream(ctx, target.ID, validators.PeerProofProtocol))
			must(stream.Write(frame))
			_ = stream.Close() // the node may have hung up already
		}
		for change := range changes.Out() {
			if change.(event.EvtPeerConnectednessChanged).Connectedness == network.NotConnected {
				break
			}
		}
		assert.Equal(t, before+1, must(node.Status(ctx)).Drops[gossip.DropValidatorProof], name)
		require.NoError(t, changes.Close())
		require.NoError(t, h.Close())
	}
}
