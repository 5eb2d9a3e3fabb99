package validators

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	// PeerProofProtocol is the default id of the stream that carries a [PeerProof].
	PeerProofProtocol = "/valence/validator-proof/1.0.0"
	// PeerProofTimeout is how long a host waits for the frame once that stream is open.
	PeerProofTimeout = 5 * time.Second

	maxProofSize = 1024
	// A shorter peer id would make the signed bytes 64 or fewer, a length that
	// the handshake signs for strangers. libp2p's ids have 34 bytes or more.
	minPeerSize = 22
	// maxPeerSize is what a frame has left beside the key, the signature and the tags.
	maxPeerSize = maxProofSize - 105
)

// ErrPeerProof reports a proof that is malformed, forged, repeated or another
// peer's. The host disconnects from its sender.
var ErrPeerProof = errors.New("bad validator proof")

// PeerProof is a consensus key's signature on the id of the peer that holds it.
// Any but the zero value has been made or verified here.
//
// A peer id is libp2p's binary form, as string(peer.ID) gives it.
type PeerProof struct {
	key       identity.ID
	peer      string
	signature identity.Signature
}

// NewPeerProof binds a consensus key to the local peer id. It never expires,
// so a node makes it once.
func NewPeerProof(key identity.Signer, peer string) (PeerProof, error) {
	if key == nil {
		return PeerProof{}, identity.ErrNoKey
	}
	if err := checkPeer(peer); err != nil {
		return PeerProof{}, err
	}
	p := PeerProof{key: key.ID(), peer: peer}
	var err error
	if p.signature, err = key.Sign(p.signBytes()); err != nil {
		return PeerProof{}, fmt.Errorf("signing the validator proof: %w", err)
	}
	return p, nil
}

// Key returns the consensus key.
func (p PeerProof) Key() identity.ID { return p.key }

// Peer returns the binary peer id.
func (p PeerProof) Peer() string { return p.peer }

// Frame returns the bytes to write to the stream.
func (p PeerProof) Frame() []byte {
	payload := appendField(nil, 1, p.key[:])
	payload = appendField(payload, 2, []byte(p.peer))
	payload = appendField(payload, 3, appendField(nil, 1, p.signature[:]))
	return protowire.AppendBytes(nil, payload)
}

// ReadPeerProof decodes one frame, and no byte past it, and checks the
// signature. A failure of the reader is not an [ErrPeerProof].
func ReadPeerProof(r io.Reader) (PeerProof, error) {
	payload, err := readFrame(r)
	if err != nil {
		return PeerProof{}, err
	}
	var key, peer, signature []byte
	err = eachField(payload, 3, func(number protowire.Number, value []byte) error {
		switch number {
		case 1:
			key = value
		case 2:
			peer = value
		default:
			return eachField(value, 1, func(_ protowire.Number, value []byte) error {
				signature = value
				return nil
			})
		}
		return nil
	})
	if err != nil {
		return PeerProof{}, err
	}
	p := PeerProof{peer: string(peer)}
	if len(key) != len(p.key) || len(signature) != len(p.signature) {
		return PeerProof{}, faults.Wrap(ErrPeerProof, "key of %d bytes and signature of %d, needs %d and %d",
			len(key), len(signature), len(p.key), len(p.signature))
	}
	if err := checkPeer(p.peer); err != nil {
		return PeerProof{}, err
	}
	p.key, p.signature = identity.ID(key), identity.Signature(signature)
	if err := identity.Verify(p.key, p.signBytes(), p.signature); err != nil {
		return PeerProof{}, fmt.Errorf("%w: %w", ErrPeerProof, err)
	}
	return p, nil
}

func (p PeerProof) signBytes() []byte {
	b := binary.BigEndian.AppendUint32([]byte("PoV"), uint32(len(p.key)))
	b = append(b, p.key[:]...)
	b = binary.BigEndian.AppendUint32(b, uint32(len(p.peer)))
	return append(b, p.peer...)
}

func checkPeer(peer string) error {
	if len(peer) < minPeerSize || len(peer) > maxPeerSize {
		return faults.Wrap(ErrPeerProof, "peer id of %d bytes, needs %d to %d", len(peer), minPeerSize, maxPeerSize)
	}
	return nil
}

func readFrame(r io.Reader) ([]byte, error) {
	var header [2]byte // enough for any length that is allowed
	_, err := io.ReadFull(r, header[:1])
	if err == nil && header[0] >= 0x80 {
		_, err = io.ReadFull(r, header[1:])
	}
	if err != nil {
		return nil, fmt.Errorf("reading the length of a validator proof: %w", err)
	}
	size, n := protowire.ConsumeVarint(header[:])
	if n != protowire.SizeVarint(size) || size > maxProofSize {
		return nil, faults.Wrap(ErrPeerProof, "its length is padded or over %d bytes", maxProofSize)
	}
	payload := make([]byte, size)
	if _, err := io.ReadFull(r, payload); err != nil {
		return nil, fmt.Errorf("reading a validator proof: %w", err)
	}
	return payload, nil
}

func appendField(b []byte, number protowire.Number, value []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(b, number, protowire.BytesType), value)
}

// eachField visits the byte fields numbered up to last, and passes over later ones.
func eachField(b []byte, last protowire.Number, visit func(protowire.Number, []byte) error) error {
	for len(b) > 0 {
		number, kind, size := protowire.ConsumeField(b)
		if size < 0 {
			return faults.Wrap(ErrPeerProof, "not protobuf: %v", protowire.ParseError(size))
		}
		if number <= last {
			if kind != protowire.BytesType {
				return faults.Wrap(ErrPeerProof, "field %d does not hold bytes", number)
			}
			_, _, tag := protowire.ConsumeTag(b)
			value, _ := protowire.ConsumeBytes(b[tag:])
			if err := visit(number, value); err != nil {
				return err
			}
		}
		b = b[size:]
	}
	return nil
}
