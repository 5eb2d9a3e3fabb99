package sim

import (
	"context"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/vdf"
)

// Puppet is a key with no node behind it. It says what the script tells it to,
// through a node that relays for it, and costs far less than a node.
type Puppet struct {
	// Key signs its messages.
	Key identity.Signer
	// Via relays them, and does not itself hear them until it syncs.
	Via *Node
	// Version is the protocol version of its messages.
	Version int

	proof vdf.Proof
}

// NewPuppet returns a Puppet with a key drawn from the seed. Until it announces,
// nobody knows a VDF proof for it.
func (n *Node) NewPuppet() *Puppet { return &Puppet{Key: n.net.NewKey(), Via: n} }

// Announce broadcasts the puppet's proof and presence, with no address.
func (p *Puppet) Announce() error {
	if id := p.Key.ID(); string(p.proof.Input) != string(id[:]) {
		var err error
		if p.proof, err = vdf.Compute(context.Background(), id[:], p.Via.config.Difficulty); err != nil {
			return err
		}
	}
	_, err := p.Send(envelope.TypePeerAnnounce, message.Announce{Capabilities: []string{"propose", "vote"}, Version: p.Version, Proof: p.proof})
	return err
}

// Send signs any payload at the present time, and broadcasts it on its type's
// topic. An unknown type goes on the proposals topic.
func (p *Puppet) Send(typ envelope.Type, payload any) (*envelope.Envelope, error) {
	env, err := envelope.Seal(p.Key, typ, p.Via.net.Now(), payload)
	if err != nil {
		return nil, err
	}
	env = env.WithVersion(p.Version)
	_, _ = p.Via.net.reader.Read(env) // shares it if it is valid; if not, each node finds that out
	p.Via.Broadcast(message.Topic(typ), message.Wire(env))
	return env, nil
}
