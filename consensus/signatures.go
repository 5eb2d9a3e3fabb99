package consensus

import (
	"crypto/sha256"
	"sync"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/vrf"
)

// scheme is the cryptography that an engine uses.
type scheme interface {
	sign(key *identity.Key, message []byte) (identity.Signature, error)
	verify(batch []identity.Signed) []error
	prove(key *identity.Key, alpha []byte) (wire.Proof, error)
	// output checks an ECVRF proof and returns the first half of its output.
	output(id identity.ID, alpha []byte, proof wire.Proof) (wire.Hash, error)
}

type realScheme struct{}

func (realScheme) sign(key *identity.Key, message []byte) (identity.Signature, error) {
	return key.Sign(message)
}

func (realScheme) verify(batch []identity.Signed) []error { return identity.VerifyBatch(batch) }

func (realScheme) prove(key *identity.Key, alpha []byte) (wire.Proof, error) {
	proof, _, err := vrf.Prove(key.PrivateKey(), alpha)
	if err != nil {
		return wire.Proof{}, err
	}
	return wire.Proof(proof), nil
}

func (realScheme) output(id identity.ID, alpha []byte, proof wire.Proof) (wire.Hash, error) {
	output, err := vrf.Verify(id.PublicKey(), alpha, proof[:])
	if err != nil {
		return wire.Hash{}, err
	}
	return wire.Hash(output), nil
}

// signer is a key under a scheme.
type signer struct {
	*identity.Key
	scheme scheme
}

func (s signer) Sign(message []byte) (identity.Signature, error) {
	return s.scheme.sign(s.Key, message)
}

func firstError(errs []error) error {
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}

// cacheGeneration is how many entries a cache takes before it forgets the older half.
const cacheGeneration = 1 << 15

// SignatureCache lets the engines of one process check each signature and ECVRF
// proof once between them. It changes no result. The zero value is ready, holds
// at most 65,536 entries, and is safe for concurrent use.
type SignatureCache struct {
	mu         sync.Mutex
	young, old map[wire.Hash]wire.Hash
}

func (c *SignatureCache) get(key wire.Hash) (wire.Hash, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	value, ok := c.young[key]
	if !ok {
		value, ok = c.old[key]
	}
	return value, ok
}

func (c *SignatureCache) put(key, value wire.Hash) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.young == nil || len(c.young) >= cacheGeneration {
		c.young, c.old = map[wire.Hash]wire.Hash{}, c.young
	}
	c.young[key] = value
}

// cacheKey starts with the proof's length, which tells a signature from an ECVRF proof.
func cacheKey(id identity.ID, proof, message []byte) wire.Hash {
	b := append(make([]byte, 0, 512), byte(len(proof)))
	return sha256.Sum256(append(append(append(b, id[:]...), proof...), message...))
}

type cachedScheme struct {
	realScheme
	cache *SignatureCache
}

func (s cachedScheme) sign(key *identity.Key, message []byte) (identity.Signature, error) {
	signature, err := key.Sign(message)
	if err == nil {
		s.cache.put(cacheKey(key.ID(), signature[:], message), wire.Hash{})
	}
	return signature, err
}

func (s cachedScheme) verify(batch []identity.Signed) []error {
	errs := make([]error, len(batch))
	var unknown []identity.Signed
	var places []int
	for i, one := range batch {
		if _, ok := s.cache.get(cacheKey(one.ID, one.Signature[:], one.Message)); !ok {
			unknown, places = append(unknown, one), append(places, i)
		}
	}
	for k, err := range identity.VerifyBatch(unknown) {
		if errs[places[k]] = err; err == nil {
			s.cache.put(cacheKey(unknown[k].ID, unknown[k].Signature[:], unknown[k].Message), wire.Hash{})
		}
	}
	return errs
}

func (s cachedScheme) output(id identity.ID, alpha []byte, proof wire.Proof) (wire.Hash, error) {
	key := cacheKey(id, proof[:], alpha)
	if output, ok := s.cache.get(key); ok {
		return output, nil
	}
	output, err := s.realScheme.output(id, alpha, proof)
	if err == nil {
		s.cache.put(key, output)
	}
	return output, err
}
