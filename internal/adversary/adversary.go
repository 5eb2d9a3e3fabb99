// Package adversary turns an honest consensus engine into a faulty arbiter, by
// rewriting the frames that it sends. Each adversary is deterministic and serves one engine.
package adversary

import (
	"fmt"
	"slices"
	"strings"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// Adversary stands between an engine and the network.
type Adversary interface {
	// Rewrite returns what to send in place of one output's frames. It leaves their data as it is.
	Rewrite(frames []consensus.Frame) []consensus.Frame
}

// Names lists what [New] can make. Twins need two engines, so they are made as [Twin] values.
func Names() []string {
	return []string{"silent", "two-faced", "double-voter", "reveal-withholder", "certificate-withholder", "flooder"}
}

// New returns the named adversary for the arbiter with that key.
func New(name string, committee *consensus.Committee, key identity.Signer) (Adversary, error) {
	a := arbiter{
		key: key, seat: slices.Index(committee.Arbiters(), key.ID()),
		domain: wire.Domain{Network: committee.Network(), Rules: committee.RuleVersion()},
	}
	if a.seat < 0 {
		return nil, consensus.ErrNotMember
	}
	switch name {
	case "silent":
		return Silent{}, nil
	case "two-faced":
		return &TwoFacedLeader{a, map[identity.ID]bool{}}, nil
	case "double-voter":
		return &DoubleVoter{a}, nil
	case "reveal-withholder":
		return &RevealWithholder{a}, nil
	case "certificate-withholder":
		return &CertificateWithholder{arbiter: a}, nil
	case "flooder":
		return &Flooder{arbiter: a}, nil
	}
	return nil, fmt.Errorf("no adversary %q; there are %s", name, strings.Join(Names(), ", "))
}

// arbiter is what an adversary needs to read and forge its own messages.
type arbiter struct {
	key    identity.Signer
	seat   int
	domain wire.Domain
}

// own decodes a frame if it is of that kind and this arbiter signed it.
func (a *arbiter) own(frame consensus.Frame, kind wire.Kind) (wire.Message, bool) {
	if wire.KindOf(frame.Data) != kind {
		return wire.Message{}, false
	}
	m, err := a.domain.Decode(frame.Data)
	return m, err == nil && m.Sender == a.seat
}

// seal signs a message. A key that fails gives an empty frame, which is one more fault.
func (a *arbiter) seal(m wire.Message) []byte {
	data, _ := a.domain.Seal(a.key, m)
	return data
}
