package p2p

import (
	"crypto/ed25519"
	"crypto/rand"
	"errors"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/crypto/pb"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/valence-go/valence/identity"
)

var errNotEd25519 = errors.New("the peer id does not hold an Ed25519 key")

// PeerID returns the libp2p name of a node.
func PeerID(id identity.ID) peer.ID {
	name, _ := peer.IDFromPublicKey(publicKey(id)) // an Ed25519 key always encodes
	return name
}

// NodeID returns the node that a libp2p name stands for.
func NodeID(name peer.ID) (identity.ID, error) {
	key, err := name.ExtractPublicKey()
	if err != nil || key.Type() != pb.KeyType_Ed25519 {
		return identity.ID{}, errNotEd25519
	}
	raw, err := key.Raw()
	if err != nil {
		return identity.ID{}, err
	}
	return identity.ID(raw), nil
}

func publicKey(id identity.ID) crypto.PubKey {
	key, _ := crypto.UnmarshalEd25519PublicKey(id[:]) // it checks only the length
	return key
}

// PrivateKey lets libp2p sign with a node's key, as a host of the application's
// own must.
func PrivateKey(signer identity.Signer) crypto.PrivKey {
	if key, ok := signer.(*identity.Key); ok && key.Seed() != nil {
		private, _ := crypto.UnmarshalEd25519PrivateKey(key.PrivateKey()) // it checks only the length
		return private
	}
	return signingKey(signer)
}

func signingKey(signer identity.Signer) *privateKey {
	k := &privateKey{signer: signer}
	rand.Read(k.standIn[:])
	return k
}

// privateKey is a signer that does not give up its secret.
type privateKey struct {
	signer identity.Signer
	// standIn is what libp2p gets when it asks for the secret. It derives QUIC's
	// reset and token keys from that, and any unknown bytes serve.
	standIn [ed25519.PrivateKeySize]byte
}

func (k *privateKey) Type() pb.KeyType         { return pb.KeyType_Ed25519 }
func (k *privateKey) GetPublic() crypto.PubKey { return publicKey(k.signer.ID()) }
func (k *privateKey) Raw() ([]byte, error)     { return k.standIn[:], nil }

func (k *privateKey) Equals(other crypto.Key) bool {
	private, ok := other.(crypto.PrivKey)
	return ok && private.GetPublic().Equals(k.GetPublic())
}

func (k *privateKey) Sign(message []byte) ([]byte, error) {
	signature, err := k.signer.Sign(message)
	return signature[:], err
}
