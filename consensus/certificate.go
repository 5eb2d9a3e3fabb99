package consensus

import (
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

// Certificate is a quorum of votes for one root: a signer bitmap and their signatures.
// It stands without the commitments. The zero value certifies nothing.
type Certificate struct{ wire wire.Certificate }

// Ref returns the round and root that were voted for.
func (c Certificate) Ref() Ref { return refOf(c.wire.Ref) }

// MarshalBinary returns the wire form.
func (c Certificate) MarshalBinary() ([]byte, error) {
	var w wire.Writer
	w.Certificate(c.wire)
	return w, nil
}

// UnmarshalBinary reads the wire form. [Committee.Verify] checks what it says.
func (c *Certificate) UnmarshalBinary(data []byte) error {
	r := wire.NewReader(data)
	read := r.Certificate()
	if err := r.End(); err != nil {
		return err
	}
	c.wire = read
	return nil
}

// Verify checks, in one batch, that a quorum of the committee signed the certificate.
func (c *Committee) Verify(cert Certificate) error {
	return c.checkCertificate(realScheme{}, cert.wire)
}

func (c *Committee) checkCertificate(s scheme, cert wire.Certificate) error {
	message := c.domain.Vote(cert.Ref)
	return c.checkShares(s, cert.Shares, func(int) []byte { return message })
}

func (c *Committee) checkClosure(s scheme, closure wire.Closure) error {
	if closure.High() >= closure.Round {
		return faults.Wrap(ErrMalformed, "the closure of round %d names a later certificate", closure.Round)
	}
	return c.checkShares(s, closure.Shares, func(i int) []byte { return c.domain.Promise(closure.Round, closure.Highs[i]) })
}

func (c *Committee) checkShares(s scheme, shares []wire.Share, message func(i int) []byte) error {
	if len(shares) < c.quorum() {
		return faults.Wrap(ErrNoQuorum, "%d, needs %d", len(shares), c.quorum())
	}
	batch := make([]identity.Signed, len(shares))
	for i, share := range shares {
		if share.Signer >= c.size() {
			return faults.Wrap(ErrNotMember, "seat %d", share.Signer)
		}
		batch[i] = identity.Signed{ID: c.arbiters[share.Signer], Message: message(i), Signature: share.Signature}
	}
	return firstError(s.verify(batch))
}

func (c *Committee) signers(shares []wire.Share) []identity.ID {
	ids := make([]identity.ID, len(shares))
	for i, share := range shares {
		ids[i] = c.arbiters[share.Signer]
	}
	return ids
}

func refOf(ref wire.Ref) Ref { return Ref{ref.Round, ref.Root} }

func refsOf(refs []wire.Ref) (out []Ref) {
	for _, ref := range refs {
		out = append(out, refOf(ref))
	}
	return out
}
