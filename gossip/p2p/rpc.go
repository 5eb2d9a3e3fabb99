package p2p

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	"google.golang.org/protobuf/encoding/protowire"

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
	// maxParts bounds the messages, subscriptions and control entries of an RPC. Two
	// bytes make one, and decoding gives it up to 200. Some 4,000 signed ones fit.
	maxParts = 8192
)

var errCrowded = errors.New("the RPC has too many parts")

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
	header := r.pending.Len()
	if _, err = io.CopyN(&r.pending, r.source, int64(size)); err == nil && crowded(r.pending.Bytes()[header:]) {
		err = errCrowded
	}
	if err != nil {
		r.pending = bytes.Buffer{}
	}
	return err
}

func crowded(rpc []byte) bool {
	const control, prune = 3, 4
	return countFields(rpc, control, prune) > maxParts
}

// countFields counts the fields of a protobuf message, and of those nested along a
// path. It stops at what is malformed, which GossipSub refuses.
func countFields(message []byte, path ...protowire.Number) (fields int) {
	for len(message) > 0 && fields <= maxParts {
		number, kind, size := protowire.ConsumeField(message)
		if size < 0 {
			break
		}
		if fields++; len(path) > 0 && number == path[0] && kind == protowire.BytesType {
			_, _, tag := protowire.ConsumeTag(message)
			nested, _ := protowire.ConsumeBytes(message[tag:])
			fields += countFields(nested, path[1:]...)
		}
		message = message[size:]
	}
	return fields
}

// padded reports whether a message has bulk outside its data, where no quota counts it.
func padded(m *pb.Message) bool {
	return len(m.From)+len(m.Seqno)+len(m.Key)+len(m.ProtoReflect().GetUnknown()) > maxLabels
}
