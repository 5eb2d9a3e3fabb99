package ordeal

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/internal/catchup"
	"github.com/valence-go/valence/validators"
)

const (
	// streamsPerProtocol is more than a node serves at once.
	streamsPerProtocol = 48
	// goroutinesPerPeer covers a connection and all the streams that a node serves on it.
	goroutinesPerPeer = 64
)

// stall announces the largest frame that each protocol takes, on many streams, and
// sends only so much of it.
func (r *rogue) stall(admitted bool, sent int) {
	request, frame := gossip.MaxEarlyFrame, gossip.MaxEarlyFrame
	if admitted {
		request, frame = gossip.MaxRequest, envelope.MaxSize
	}
	for _, opening := range []struct {
		protocol gossip.Protocol
		header   []byte
	}{
		{protocolGossip, binary.AppendUvarint(nil, envelope.MaxSize)},
		{gossip.ProtocolConsensus, header(frame)},
		{gossip.ProtocolSync, header(request)},
		{gossip.ProtocolShard, header(request)},
		{gossip.ProtocolAuth, header(gossip.MaxEarlyFrame)},
	} {
		for range streamsPerProtocol {
			r.open(opening.protocol, append(opening.header, make([]byte, sent)...))
		}
	}
	for range streamsPerProtocol {
		r.open(validators.PeerProofProtocol, nil)
	}
}

func TestPeersThatStallInAFrameHoldLittle(t *testing.T) {
	for _, admitted := range []bool{false, true} {
		t.Run(fmt.Sprint("admitted=", admitted), func(t *testing.T) {
			s := besiege(t, childConfig{Seat: arbiters + 1})
			rogues := s.rogues(scale(4, 56))
			for i, r := range rogues {
				if admitted {
					r.join()
				} else {
					r.dial()
				}
				r.stall(admitted, i%2*(gossip.MaxEarlyFrame-1)) // nothing, or part of the frame
			}
			s.serves()
			s.within(int64(len(rogues)+1)*4<<20, len(rogues)*goroutinesPerPeer)
			s.dropped(gossip.DropOverload, len(rogues))
			if *long { // the node gives up by itself
				s.until("the stalled streams were reset", func() bool {
					return s.node.report().Usage.Goroutines < s.calm.Goroutines+len(rogues)*goroutinesPerPeer/4
				})
			}
			s.recovers(rogues...)
		})
	}
}

func TestStreamsThatNameNoProtocolCrowdOutNobody(t *testing.T) {
	s := besiege(t, childConfig{})
	rogues := s.rogues(scale(2, 56))
	for _, r := range rogues {
		r.dial()
		for range scale(1000, 300) {
			_, _ = r.Network().NewStream(network.WithNoDial(r.ctx, "the test dials"), r.node.ID) // the node refuses most
		}
	}
	s.serves()
	s.within(int64(len(rogues)+1)*4<<20, len(rogues)*3*goroutinesPerPeer)
	s.recovers(rogues...)
}

func TestAFrameOverTheLimitIsRefusedByItsHeader(t *testing.T) {
	s := besiege(t, childConfig{Seat: arbiters + 1})
	r := s.rogues(1)[0]
	r.join()
	protocols := append(gossip.Protocols(), gossip.ProtocolConsensus)
	for _, name := range protocols {
		r.open(name, header(1<<31))
	}
	r.open(protocolGossip, binary.AppendUvarint(nil, 1<<31))
	s.dropped(gossip.DropTooLarge, len(protocols)+1)
}

func TestPeersThatReadNoAnswersHoldLittle(t *testing.T) {
	s := besiege(t, childConfig{})
	large := s.node.request(strings.Repeat("x", scale(2<<20, 7<<20)))
	rogues := s.rogues(scale(1, 32))
	for _, r := range rogues {
		r.join()
		// Each request waits until the node has begun to answer it, or has refused to.
		for range streamsPerProtocol {
			if stream := r.open(gossip.ProtocolSync, framed(r.seal(envelope.TypeSyncRequest, catchup.Request{Whole: &large}))); stream != nil {
				_, _ = stream.Read(make([]byte, 1))
			}
		}
	}
	s.serves()
	s.within(int64(len(rogues)+2)*12<<20, len(rogues)*goroutinesPerPeer)
	s.dropped(gossip.DropOverload, len(rogues))
	s.recovers(rogues...)
}
