package p2p

import (
	"bufio"
	"context"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
)

const (
	sendFrames = 1024
	sendBytes  = 2 * envelope.MaxSize
	// A reader is at most readAhead units ahead of its Handler. A frame is one
	// unit, and one more for each readUnit bytes.
	readAhead = 64
	readUnit  = envelope.MaxSize / readAhead
	// reopenAfter keeps a peer that takes no frames from being asked at once again.
	reopenAfter = time.Second
)

// courier is the frames on their way to one peer.
type courier struct {
	queue chan []byte
	bytes atomic.Int64
}

// Send implements [gossip.ConsensusTransport].
func (t *Transport) Send(to identity.ID, frame []byte) {
	if s := t.running.Load(); s != nil {
		s.send(PeerID(to), frame)
	}
}

func (s *session) send(name peer.ID, frame []byte) {
	l, admitted := s.find(name)
	if !admitted {
		return
	}
	l.hire.Do(func() {
		l.courier.queue = make(chan []byte, sendFrames)
		s.spawn(func() { s.deliver(name, l) })
	})
	if l.courier.bytes.Add(int64(len(frame))) <= sendBytes {
		select {
		case l.courier.queue <- frame:
			return
		default:
		}
	}
	l.courier.bytes.Add(-int64(len(frame)))
	s.dropped(gossip.DropOverload, 1)
}

// deliver keeps a stream open to the peer for as long as the link lasts.
func (s *session) deliver(name peer.ID, l *link) {
	for {
		select {
		case <-l.ctx.Done():
			return
		case frame := <-l.courier.queue:
			l.courier.bytes.Add(-int64(len(frame)))
			err := s.writeFrames(name, l, frame)
			s.cfg.Logger.Debug("the consensus stream ended", "peer", name.String(), "error", err)
		}
		select {
		case <-l.ctx.Done():
		case <-time.After(reopenAfter):
		}
	}
}

func (s *session) writeFrames(name peer.ID, l *link, frame []byte) error {
	stream, err := s.openStream(l.ctx, name, protocol.ID(gossip.ProtocolConsensus))
	if err != nil {
		return err
	}
	defer closeWith(l.ctx, stream)()
	for w := bufio.NewWriter(stream); ; {
		_ = stream.SetWriteDeadline(time.Now().Add(stallTimeout + time.Duration(len(frame))*time.Second/minRate)) // the write shows a failure
		if err = envelope.WriteFrame(w, frame); err == nil && len(l.courier.queue) == 0 {
			err = w.Flush()
		}
		if err != nil {
			return err
		}
		select {
		case <-l.ctx.Done():
			return l.ctx.Err()
		case frame = <-l.courier.queue:
			l.courier.bytes.Add(-int64(len(frame)))
		}
	}
}

// closeWith resets a stream when the context ends, or when the result is called.
func closeWith(ctx context.Context, stream network.Stream) (now func()) {
	reset := func() { _ = stream.Reset() }
	release := context.AfterFunc(ctx, reset)
	return func() {
		release()
		reset()
	}
}

// readFrames serves a peer's consensus stream. A new one replaces the last.
func (s *session) readFrames(stream network.Stream, l *link) {
	defer closeWith(l.ctx, stream)()
	if last := l.reading.Swap(&stream); last != nil {
		_ = (*last).Reset()
	}
	h, ahead := s.handler.(gossip.ConsensusHandler), l.ahead
	for r := newFrameReader(stream); r.await() == nil; {
		limit := gossip.MaxEarlyFrame
		_, admitted := s.find(stream.Conn().RemotePeer())
		if admitted {
			limit = envelope.MaxSize
		}
		frame, err := envelope.ReadFrame(r, limit)
		if err != nil {
			s.unread(err)
			return
		}
		if !admitted {
			s.dropped(gossip.DropUnauthenticated, 1)
			continue
		}
		units := min(readAhead, 1+len(frame)/readUnit)
		for range units {
			select {
			case ahead <- struct{}{}:
			case <-l.ctx.Done():
				return
			}
		}
		h.Frame(l.id, frame, func() {
			for range units {
				<-ahead
			}
		})
	}
}
