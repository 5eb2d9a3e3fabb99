package p2p

import (
	"bufio"
	"context"
	"errors"
	"io"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
)

const (
	// A stream fails after stallTimeout with no progress, or once it falls that
	// far behind minRate. A peer therefore cannot hold one open by dripping bytes.
	stallTimeout = 30 * time.Second
	minRate      = 16 << 10 // bytes a second
	writeChunk   = 64 << 10

	// maxAnswers bounds the answers above writeChunk that wait for one peer to read
	// them: the largest message, and two pages.
	maxAnswers = envelope.MaxSize + 2<<20
)

// paced is a stream that must keep moving, and ends with its session.
type paced struct {
	stream  network.Stream
	due     time.Time
	release func() bool
}

func (s *session) pace(stream network.Stream) *paced {
	return &paced{stream, time.Now().Add(stallTimeout), context.AfterFunc(s.ctx, func() { _ = stream.Reset() })}
}

func (p *paced) step(transfer func([]byte) (int, error), data []byte) (int, error) {
	deadline := time.Now().Add(stallTimeout)
	if p.due.Before(deadline) {
		deadline = p.due
	}
	_ = p.stream.SetDeadline(deadline) // a closed stream fails the transfer
	n, err := transfer(data)
	p.due = p.due.Add(time.Duration(n) * time.Second / minRate)
	return n, err
}

func (p *paced) Read(data []byte) (int, error) { return p.step(p.stream.Read, data) }

func (p *paced) Write(data []byte) (written int, err error) {
	for written < len(data) && err == nil {
		var n int
		n, err = p.step(p.stream.Write, data[written:min(len(data), written+writeChunk)])
		written += n
	}
	return written, err
}

// Close abandons whatever is still in flight.
func (p *paced) Close() error {
	p.release()
	return p.stream.Reset()
}

// finish closes the stream once what was written has gone.
func (p *paced) finish() {
	p.release()
	_ = p.stream.Close() // the peer reports what it misses
}

// frameReader reads a stream that may rest between frames, but is paced within one.
type frameReader struct {
	*bufio.Reader
	pace paced // its due is zero at rest
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(data []byte) (int, error) { return f(data) }

func newFrameReader(stream network.Stream) *frameReader {
	r := &frameReader{pace: paced{stream: stream}}
	r.Reader = bufio.NewReader(readerFunc(func(data []byte) (int, error) {
		if !r.pace.due.IsZero() {
			return r.pace.Read(data)
		}
		_ = stream.SetDeadline(time.Time{}) // a closed stream fails the read
		return stream.Read(data)
	}))
	return r
}

// await returns once the next frame has begun.
func (r *frameReader) await() error {
	r.pace.due = time.Time{}
	_, err := r.Peek(1)
	r.pace.due = time.Now().Add(stallTimeout)
	return err
}

// unread counts a frame that could not be read, unless its connection ended.
func (s *session) unread(err error) {
	switch {
	case errors.Is(err, envelope.ErrTooLarge):
		s.dropped(gossip.DropTooLarge, 1)
	case !errors.Is(err, network.ErrReset):
		s.dropped(gossip.DropMalformed, 1)
	}
}

func (s *session) openStream(ctx context.Context, name peer.ID, proto protocol.ID) (network.Stream, error) {
	ctx, cancel := context.WithTimeout(network.WithNoDial(ctx, "only the node dials"), stallTimeout)
	defer cancel()
	return s.host.NewStream(ctx, name, proto)
}

func (s *session) request(name peer.ID, proto gossip.Protocol, frame []byte) (gossip.Reply, error) {
	if l, _ := s.find(name); l == nil {
		return gossip.Reply{}, network.ErrNoConn
	}
	raw, err := s.openStream(s.ctx, name, protocol.ID(proto))
	if err != nil {
		return gossip.Reply{}, err
	}
	stream, limit := s.pace(raw), envelope.MaxSize
	if proto == gossip.ProtocolAuth {
		limit = gossip.MaxEarlyFrame
	}
	var reply gossip.Reply
	if err = envelope.WriteFrame(stream, frame); err == nil {
		reply.Frame, err = envelope.ReadFrame(stream, limit)
		s.dropped(gossip.DropTooLarge, count(errors.Is(err, envelope.ErrTooLarge)))
	}
	switch {
	case err != nil:
		_ = stream.Close()
	case proto == gossip.ProtocolShard:
		reply.Body = stream
	default:
		stream.finish()
	}
	return reply, err
}

func (s *session) serveRequest(raw network.Stream, l *link) {
	if stream := s.pace(raw); s.answer(stream, l) {
		stream.finish()
	} else {
		_ = stream.Close()
	}
}

// answer reads a request and writes the Handler's reply.
func (s *session) answer(stream *paced, l *link) bool {
	proto := gossip.Protocol(stream.stream.Protocol())
	_, admitted := s.find(stream.stream.Conn().RemotePeer())
	limit := gossip.MaxEarlyFrame
	if admitted {
		limit = gossip.MaxRequest
	}
	frame, err := envelope.ReadFrame(stream, limit)
	if err != nil {
		s.unread(err)
		return false
	}
	reply := s.ask(l, proto, frame)
	if reply.Body != nil {
		defer reply.Body.Close()
	}
	// WriteFrame makes a copy, and only that should wait for the peer.
	frame, reply.Frame = reply.Frame, nil
	if size := int64(len(frame)); size > writeChunk {
		defer l.answers.Add(-size)
		if l.answers.Add(size) > maxAnswers {
			s.dropped(gossip.DropOverload, 1)
			return false
		}
	}
	if frame == nil || envelope.WriteFrame(stream, frame) != nil {
		return false
	}
	if reply.Body != nil {
		_, err = io.Copy(stream, reply.Body)
	}
	return err == nil
}

func count(happened bool) int {
	if happened {
		return 1
	}
	return 0
}

// ask waits for the Handler's reply. One that comes too late is cleaned up.
func (s *session) ask(l *link, proto gossip.Protocol, frame []byte) gossip.Reply {
	ctx, cancel := context.WithTimeout(s.ctx, stallTimeout)
	defer cancel()
	replies, unwanted := make(chan gossip.Reply, 1), func(r gossip.Reply) {
		if r.Body != nil {
			_ = r.Body.Close()
		}
	}
	s.handler.Request(l.id, proto, frame, func(r gossip.Reply) {
		select {
		case replies <- r:
		default: // the place was taken below
			unwanted(r)
		}
	})
	select {
	case r := <-replies:
		return r
	case <-ctx.Done():
	}
	select {
	case replies <- gossip.Reply{}:
	default:
		unwanted(<-replies)
	}
	return gossip.Reply{}
}
