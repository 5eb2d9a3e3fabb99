package p2p

import (
	"bytes"
	"encoding/binary"
	"io"

	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
)

const (
	// smallRPC is the memory that an RPC gets on the strength of its header, and
	// the most that is read from a peer that has not been admitted.
	smallRPC = 64 << 10
	// maxLabels bounds a message's sender, sequence number and unknown fields, of
	// which GossipSub keeps the first two for minutes. An honest one has 46 bytes.
	maxLabels = 128
)

// rpcHost is the host as GossipSub sees it. GossipSub allocates whatever length a
// peer announces and then waits for ever, so it is shown only RPCs that have come.
type rpcHost struct {
	host.Host
	s *session
}

func (h rpcHost) SetStreamHandler(name protocol.ID, handle network.StreamHandler) {
	h.Host.SetStreamHandler(name, func(stream network.Stream) {
		handle(&rpcStream{Stream: stream, s: h.s, source: newFrameReader(stream)})
	})
}

// rpcStream is an inbound stream of GossipSub.
type rpcStream struct {
	network.Stream
	s       *session
	source  *frameReader
	pending bytes.Buffer
}

func (r *rpcStream) Read(data []byte) (int, error) {
	for r.pending.Len() == 0 {
		if err := r.source.await(); err != nil {
			return 0, err
		}
		if err := r.receive(); err != nil {
			r.s.unread(err)
			return 0, err
		}
	}
	n, err := r.pending.Read(data)
	if r.pending.Len() == 0 && r.pending.Cap() > smallRPC {
		r.pending = bytes.Buffer{}
	}
	return n, err
}

// receive reads one RPC, and keeps it unless it is too large for its sender.
func (r *rpcStream) receive() error {
	size, err := binary.ReadUvarint(r.source)
	if err != nil {
		return err
	}
	if size > maxRPC {
		return envelope.ErrTooLarge
	}
	if size > smallRPC {
		if _, admitted := r.s.find(r.Conn().RemotePeer()); !admitted {
			r.s.dropped(gossip.DropUnauthenticated, 1)
			_, err = r.source.Discard(int(size))
			return err
		}
	}
	r.pending.Write(binary.AppendUvarint(r.pending.AvailableBuffer(), size))
	if _, err = io.CopyN(&r.pending, r.source, int64(size)); err != nil {
		r.pending = bytes.Buffer{}
	}
	return err
}

// padded reports whether a message has bulk outside its data, where no quota counts it.
func padded(m *pb.Message) bool {
	return len(m.From)+len(m.Seqno)+len(m.Key)+len(m.ProtoReflect().GetUnknown()) > maxLabels
}
