package consensus

import (
	"slices"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

// frameRoom is what a frame may hold beside a payload: certificates, anchors and ids.
const frameRoom = 128 << 10

// Committee is a set of arbiters on a network, under one rule version.
// It never changes, and is safe for concurrent use. Make one with [NewCommittee].
type Committee struct {
	arbiters []identity.ID
	params   Params
	domain   wire.Domain
}

// NewCommittee returns the committee of 1 to 256 arbiters, given in any order.
// Two committees that share a key must not share a network id: votes for both
// in one round would be proof of equivocation.
func NewCommittee(network Root, arbiters []identity.ID, params Params) (*Committee, error) {
	params = params.withDefaults()
	if err := faults.Join(params.check(), within("the number of arbiters", len(arbiters), 1, wire.MaxArbiters)); err != nil {
		return nil, err
	}
	sorted := slices.SortedFunc(slices.Values(arbiters), identity.ID.Compare)
	for i, id := range sorted {
		if id.IsZero() || i > 0 && id == sorted[i-1] {
			return nil, faults.Wrap(ErrConfig, "arbiter %s is empty or listed twice", id)
		}
	}
	return &Committee{sorted, params, wire.Domain{Network: network, Rules: params.version()}}, nil
}

// Arbiters returns the members in ascending order, which is their order in a bitmap.
func (c *Committee) Arbiters() []identity.ID { return slices.Clone(c.arbiters) }

// Network returns the network id.
func (c *Committee) Network() Root { return c.domain.Network }

// Params returns the rules, with defaults filled in.
func (c *Committee) Params() Params { return c.params }

// RuleVersion returns the hash of the rules.
func (c *Committee) RuleVersion() Root { return c.domain.Rules }

// MaxFrame is the length of the longest frame that an engine sends or accepts.
func (c *Committee) MaxFrame() int { return c.params.MaxPayload + frameRoom }

func (c *Committee) size() int      { return len(c.arbiters) }
func (c *Committee) quorum() int    { return Quorum(len(c.arbiters)) }
func (c *Committee) tolerance() int { return Tolerance(len(c.arbiters)) }

func (c *Committee) seat(id identity.ID) (int, error) {
	i, found := slices.BinarySearchFunc(c.arbiters, id, identity.ID.Compare)
	if !found {
		return nobody, faults.Wrap(ErrNotMember, "%s", id)
	}
	return i, nil
}

// nobody is the seat of a follower.
const nobody = -1
