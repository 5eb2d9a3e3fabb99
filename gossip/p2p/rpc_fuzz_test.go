package p2p

import (
	"bytes"
	"encoding/binary"
	"io"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/stretchr/testify/require"
)

// recording is a stream, from a stranger, that has the given bytes and then ends.
type recording struct {
	network.Stream
	data *bytes.Reader
}

type strangerConn struct{ network.Conn }

func (r recording) Read(p []byte) (int, error) { return r.data.Read(p) }
func (recording) SetDeadline(time.Time) error  { return nil }
func (recording) Conn() network.Conn           { return strangerConn{} }
func (strangerConn) RemotePeer() peer.ID       { return "stranger" }

// FuzzRPCStream checks that GossipSub is shown whole RPCs, in order, and no others.
func FuzzRPCStream(f *testing.F) {
	f.Add([]byte("\x02hi\x00\x03cu"))
	f.Add(append(binary.AppendUvarint(nil, smallRPC+1), make([]byte, smallRPC+3)...))
	f.Add(binary.AppendUvarint(nil, maxRPC+1))
	f.Fuzz(func(t *testing.T, sent []byte) {
		want := []byte{}
		for rest := sent; ; {
			size, n := binary.Uvarint(rest)
			if n <= 0 || size > maxRPC || size > uint64(len(rest)-n) {
				break
			}
			if size <= smallRPC {
				if crowded(rest[n : n+int(size)]) {
					break
				}
				want = append(binary.AppendUvarint(want, size), rest[n:n+int(size)]...)
			}
			rest = rest[n+int(size):]
		}
		stream := recording{data: bytes.NewReader(sent)}
		shown, _ := io.ReadAll(&rpcStream{Stream: stream, s: &session{closed: true}, source: newFrameReader(stream)})
		require.Equal(t, want, shown)
	})
}
