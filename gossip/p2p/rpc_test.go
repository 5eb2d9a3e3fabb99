package p2p

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"strings"
	"testing"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"
)

// linked returns a session with one link, and with no Handler to report to.
func linked(name peer.ID) *session {
	return &session{cfg: &Config{}, closed: true, links: map[peer.ID]*link{name: {cancel: func() {}}}}
}

func TestRequestsThatAPeerDoesNotReadCountTowardItsBacklog(t *testing.T) {
	s := linked("slow")
	want := &pubsub.RPC{RPC: pb.RPC{Control: &pb.ControlMessage{Iwant: []*pb.ControlIWant{{MessageIDs: []string{strings.Repeat("x", 256<<10)}}}}}}
	for range 2 * maxBacklog / (256 << 10) {
		dropTracer{s}.SendRPC(want, "slow")
		dropTracer{s}.SendRPCCompleted(want, "slow", 0)
	}
	require.Len(t, s.links, 1)
	for range maxBacklog / (256 << 10) {
		dropTracer{s}.SendRPC(want, "slow")
	}
	assert.Empty(t, s.links)
}

func TestAPeerCannotHaveItsBackoffKeptForYears(t *testing.T) {
	prunes := []*pb.ControlPrune{{}, {Backoff: proto.Uint64(60)}, {Backoff: proto.Uint64(1 << 32)}}
	require.NoError(t, linked("stranger").inspect("stranger", &pubsub.RPC{RPC: pb.RPC{Control: &pb.ControlMessage{Prune: prunes}}}))
	for i, want := range []uint64{0, 60, 600} {
		assert.Equal(t, want, prunes[i].GetBackoff())
	}
}

func TestAnRPCOfVeryManyPartsIsNotDecoded(t *testing.T) {
	for name, made := range map[string]func(n int) *pb.RPC{
		"messages": func(n int) *pb.RPC { return &pb.RPC{Publish: slices.Repeat([]*pb.Message{{}}, n)} },
		"grafts": func(n int) *pb.RPC {
			return &pb.RPC{Control: &pb.ControlMessage{Graft: slices.Repeat([]*pb.ControlGraft{{}}, n)}}
		},
		"peers": func(n int) *pb.RPC {
			return &pb.RPC{Control: &pb.ControlMessage{Prune: []*pb.ControlPrune{{Peers: slices.Repeat([]*pb.PeerInfo{{}}, n)}}}}
		},
	} {
		for n, want := range map[int]bool{5000: true, 20_000: false} {
			rpc, err := proto.Marshal(made(n))
			require.NoError(t, err)
			stream := recording{data: bytes.NewReader(append(binary.AppendUvarint(nil, uint64(len(rpc))), rpc...))}
			shown, _ := io.ReadAll(&rpcStream{Stream: stream, s: linked("stranger"), source: newFrameReader(stream)})
			assert.Equal(t, want, len(shown) > 0, "%d %s", n, name)
		}
	}
}
