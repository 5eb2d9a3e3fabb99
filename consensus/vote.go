package consensus

import (
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// Vote is an arbiter's signature over a round, a root and a rule version.
type Vote struct {
	Arbiter     identity.ID
	Round       uint64
	Root        Root
	RuleVersion Root
	Signature   identity.Signature
}

// SignVote signs a root for a [Round] that is used alone. It remembers nothing:
// the caller stores the vote before showing it, and never signs that round again.
func (c *Committee) SignVote(key identity.Signer, round uint64, root Root) (Vote, error) {
	if key == nil {
		return Vote{}, identity.ErrNoKey
	}
	if _, err := c.seat(key.ID()); err != nil {
		return Vote{}, err
	}
	signature, err := key.Sign(c.domain.Vote(wire.Ref{Round: round, Root: root}))
	if err != nil {
		return Vote{}, err
	}
	return Vote{key.ID(), round, root, c.RuleVersion(), signature}, nil
}

// Verify returns [ErrSignature] unless the arbiter signed the vote for that network.
func (v Vote) Verify(network Root) error {
	s := v.signed(network)
	return identity.Verify(s.ID, s.Message, s.Signature)
}

// Commitment is SHA-256(signature || salt), which an arbiter publishes before the vote.
func (v Vote) Commitment(salt [32]byte) Root {
	reveal := wire.Reveal{Vote: v.Signature, Salt: salt}
	return reveal.Commitment()
}

func (v Vote) signed(network Root) identity.Signed {
	domain := wire.Domain{Network: network, Rules: v.RuleVersion}
	return identity.Signed{ID: v.Arbiter, Message: domain.Vote(wire.Ref{Round: v.Round, Root: v.Root}), Signature: v.Signature}
}
