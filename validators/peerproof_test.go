package validators

import (
	"bytes"
	"crypto/ed25519"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/identity"
)

// peerID has the shape of libp2p's id for an Ed25519 key.
func peerID(i int) string {
	return "\x00\x24\x08\x01\x12\x20" + string(bytes.Repeat([]byte{byte(i)}, 32))
}

func TestPeerProofBytes(t *testing.T) {
	id, peer := key(0).ID(), peerID(9)
	signed := "PoV\x00\x00\x00\x20" + string(id[:]) + "\x00\x00\x00\x26" + peer
	signature := ed25519.Sign(ed25519.NewKeyFromSeed(key(0).Seed()), []byte(signed))
	want := "\x8e\x01" + "\x0a\x20" + string(id[:]) + "\x12\x26" + peer + "\x1a\x42\x0a\x40" + string(signature)
	require.Equal(t, []byte(want), must(NewPeerProof(key(0), peer)).Frame())

	stream := strings.NewReader(want + "more")
	proof, err := ReadPeerProof(iotest.OneByteReader(stream))
	require.NoError(t, err)
	require.Equal(t, id, proof.Key())
	require.Equal(t, peer, proof.Peer())
	require.Equal(t, len("more"), stream.Len())
}

func TestPeerProofSizes(t *testing.T) {
	longest := must(NewPeerProof(key(0), strings.Repeat("p", maxPeerSize)))
	require.Len(t, longest.Frame(), 2+1024)
	require.Equal(t, longest, must(ReadPeerProof(bytes.NewReader(longest.Frame()))))
	require.Len(t, must(NewPeerProof(key(0), strings.Repeat("p", minPeerSize))).signBytes(), 65)
	for _, size := range []int{0, minPeerSize - 1, maxPeerSize + 1} {
		_, err := NewPeerProof(key(0), strings.Repeat("p", size))
		require.ErrorIs(t, err, ErrPeerProof)
	}
	_, err := NewPeerProof(nil, peerID(0))
	require.ErrorIs(t, err, identity.ErrNoKey)
}

func TestPeerProofFollowsProtobuf(t *testing.T) {
	p := must(NewPeerProof(key(0), peerID(0)))
	payload := slices.Concat(
		appendField(nil, 3, appendField(appendField(nil, 2, []byte("later")), 1, p.signature[:])),
		appendField(nil, 2, []byte("replaced")),
		[]byte{9 << 3, 1},
		appendField(nil, 2, []byte(p.peer)),
		appendField(nil, 1, p.key[:]),
	)
	require.Equal(t, p, must(ReadPeerProof(bytes.NewReader(protowire.AppendBytes(nil, payload)))))
}

func TestBadPeerProofs(t *testing.T) {
	good := must(NewPeerProof(key(0), peerID(0)))
	moved, short := good, PeerProof{key: good.key, peer: "short"}
	moved.peer, short.signature = peerID(1), must(key(0).Sign(short.signBytes()))
	for _, c := range []struct {
		frame  []byte
		reason string
	}{
		{[]byte{0x81, 0x08}, "over 1024"},
		{[]byte{0xff, 0xff, 0xff}, "over 1024"},
		{[]byte{0x81, 0x00}, "padded"},
		{[]byte{0}, "key of 0 bytes"},
		{[]byte{2, 0x0a, 5}, "not protobuf"},
		{[]byte{2, 0x08, 5}, "does not hold bytes"},
		{short.Frame(), "peer id of 5 bytes"},
		{moved.Frame(), "signature does not verify"},
	} {
		_, err := ReadPeerProof(bytes.NewReader(c.frame))
		require.ErrorIs(t, err, ErrPeerProof)
		require.ErrorContains(t, err, c.reason)
	}
	_, err := ReadPeerProof(bytes.NewReader(good.Frame()[:50]))
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	require.NotErrorIs(t, err, ErrPeerProof)
}

func TestNoDamagedPeerProofIsRead(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		peer := rapid.SliceOfN(rapid.Byte(), minPeerSize, 200).Draw(t, "peer")
		proof := must(NewPeerProof(key(0), string(peer)))
		frame := proof.Frame()
		require.Equal(t, proof, must(ReadPeerProof(bytes.NewReader(frame))))
		frame[rapid.IntRange(0, len(frame)-1).Draw(t, "place")] ^= rapid.ByteMin(1).Draw(t, "bits")
		_, err := ReadPeerProof(bytes.NewReader(frame))
		require.Error(t, err)
	})
}

func FuzzReadPeerProof(f *testing.F) {
	f.Add(must(NewPeerProof(key(0), peerID(0))).Frame())
	f.Fuzz(func(t *testing.T, frame []byte) {
		if proof, err := ReadPeerProof(bytes.NewReader(frame)); err == nil {
			require.Equal(t, proof, must(ReadPeerProof(bytes.NewReader(proof.Frame()))))
		}
	})
}
