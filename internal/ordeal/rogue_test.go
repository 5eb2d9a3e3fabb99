package ordeal

import (
	"context"
	"encoding/binary"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/gossip/p2p"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/vdf"
)

// rogue is a bare libp2p host that does only what a test tells it to. It listens
// nowhere, and dials only the node under test.
type rogue struct {
	host.Host
	t     *testing.T
	ctx   context.Context
	stop  context.CancelFunc
	work  sync.WaitGroup
	key   *identity.Key
	proof vdf.Proof
	node  peer.AddrInfo
}

func newRogue(ctx context.Context, t *testing.T, addr string) *rogue {
	r := &rogue{t: t, key: identity.Generate(), node: *must(peer.AddrInfoFromString(addr))}
	r.ctx, r.stop = context.WithCancel(ctx)
	r.proof = must(vdf.Compute(ctx, r.key.ID().PublicKey(), difficulty))
	r.Host = must(libp2p.New(
		libp2p.Identity(p2p.PrivateKey(r.key)), libp2p.NoListenAddrs, libp2p.Transport(tcp.NewTCPTransport),
		libp2p.ResourceManager(&network.NullResourceManager{}), libp2p.DisableMetrics(),
	))
	t.Cleanup(r.leave)
	return r
}

func (s *siege) rogues(count int) (all []*rogue) {
	for range count {
		all = append(all, newRogue(s.ctx, s.t, s.node.addrs[0]))
	}
	return all
}

func (r *rogue) leave() {
	r.stop()
	_ = r.Close()
	r.work.Wait()
}

func (r *rogue) dial() { require.NoError(r.t, r.Connect(r.ctx, r.node)) }

// authenticates has the rogue answer the node's challenge as an honest peer would.
func (r *rogue) authenticates() {
	r.SetStreamHandler(protocol.ID(gossip.ProtocolAuth), func(stream network.Stream) {
		defer stream.Close()
		if frame, err := envelope.ReadFrame(stream, gossip.MaxEarlyFrame); err == nil {
			_ = envelope.WriteFrame(stream, must(peering.Answer(r.key, r.proof, must(p2p.NodeID(r.node.ID)), frame)))
		}
	})
}

// join returns once the node has admitted the rogue.
func (r *rogue) join() {
	r.authenticates()
	r.dial()
	until(r.ctx, r.t, "the rogue was admitted", func() bool {
		return r.ask(envelope.TypePeerListRequest, peering.PeerListRequest{}) == nil
	})
}

func (r *rogue) seal(typ envelope.Type, payload any) []byte {
	return must(envelope.Seal(r.key, typ, time.Now(), payload)).Bytes()
}

// open starts a stream and writes to it. The stream is nil if the node refused it.
func (r *rogue) open(name gossip.Protocol, data []byte) network.Stream {
	stream, err := r.NewStream(network.WithNoDial(r.ctx, "the test dials"), r.node.ID, protocol.ID(name))
	if err != nil {
		return nil
	}
	if _, err := stream.Write(data); err != nil {
		_ = stream.Reset()
		return nil
	}
	return stream
}

// ask sends a request on the sync protocol, and reads the answer.
func (r *rogue) ask(typ envelope.Type, payload any) error {
	stream := r.open(gossip.ProtocolSync, framed(r.seal(typ, payload)))
	if stream == nil {
		return network.ErrReset
	}
	defer stream.Close()
	_, err := envelope.ReadFrame(stream, envelope.MaxSize)
	return err
}

// serve answers each request on a protocol with what answer returns.
func (r *rogue) serve(name gossip.Protocol, answer func(request *envelope.Envelope) []byte) {
	r.SetStreamHandler(protocol.ID(name), func(stream network.Stream) {
		defer stream.Close()
		if frame, err := envelope.ReadFrame(stream, gossip.MaxRequest); err == nil {
			_, _ = stream.Write(answer(must(envelope.Open(frame))))
		}
	})
}

func header(size int) []byte { return binary.BigEndian.AppendUint32(nil, uint32(size)) }

func framed(message []byte) []byte { return append(header(len(message)), message...) }
