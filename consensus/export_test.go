package consensus

import (
	"crypto/sha256"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// Break switches safety rules off.
func (c *Config) Break(voteAfterClosing, anyParent, anyChild bool) {
	c.broken = brokenRules{voteAfterClosing, anyParent, anyChild}
}

// UseStandIn replaces Ed25519 and the ECVRF with hashes, which the tests' adversaries do not forge.
func (c *Config) UseStandIn() { c.scheme = standIn{} }

// StandInSigner signs as an engine does after UseStandIn.
func StandInSigner(key *identity.Key) identity.Signer { return signer{key, standIn{}} }

type standIn struct{}

func stamp(id identity.ID, message []byte) wire.Hash {
	return sha256.Sum256(append(append(make([]byte, 0, 512), id[:]...), message...))
}

func (standIn) sign(key *identity.Key, message []byte) (signature identity.Signature, _ error) {
	sum := stamp(key.ID(), message)
	copy(signature[:], sum[:])
	return signature, nil
}

func (standIn) verify(batch []identity.Signed) []error {
	errs := make([]error, len(batch))
	for i, one := range batch {
		if wire.Hash(one.Signature[:]) != stamp(one.ID, one.Message) {
			errs[i] = ErrSignature
		}
	}
	return errs
}

func (standIn) prove(key *identity.Key, alpha []byte) (proof wire.Proof, _ error) {
	sum := stamp(key.ID(), alpha)
	copy(proof[:], sum[:])
	return proof, nil
}

func (standIn) output(id identity.ID, alpha []byte, proof wire.Proof) (wire.Hash, error) {
	if wire.Hash(proof[:]) != stamp(id, alpha) {
		return wire.Hash{}, ErrSignature
	}
	return wire.Hash(proof[:]), nil
}

// Held counts the entries of everything in the engine that could grow.
func (e *Engine) Held() int {
	return len(e.rounds) + len(e.offers) + len(e.tree) + len(e.recent) + len(e.watches) + len(e.seals) +
		len(e.forks) + len(e.inbox.parcels) + len(e.inbox.ids) + len(e.gossip.pool) + len(e.gossip.held)
}

// Current returns the round that the engine is in.
func (e *Engine) Current() uint64 { return e.round }

// LeaderOf returns the seat that leads a view of the current round.
func (e *Engine) LeaderOf(view int) int { return e.leader(view) }

// Remember adds an id to the Bloom filter and reports whether it seemed to be there.
func (e *Engine) Remember(id wire.ID) bool { return e.gossip.remember(id) }

// Suspects reports whether an id seems to be in the Bloom filter.
func (e *Engine) Suspects(id wire.ID) bool {
	return e.gossip.seen.Test(append(e.gossip.salt[:], id[:]...))
}

// BloomEntries is the number of ids that the filter is sized for.
var BloomEntries = bloomEntries

// StandInProof is the leader's proof that an engine makes after UseStandIn.
func StandInProof(key *identity.Key, alpha []byte) wire.Proof {
	proof, _ := standIn{}.prove(key, alpha)
	return proof
}

// Leader returns the seat that leads a view under a seed.
func (c *Committee) Leader(seed wire.Hash, round uint64, view int) int {
	return c.leader(seed, round, view)
}
