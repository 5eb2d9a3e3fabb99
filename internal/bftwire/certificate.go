package bftwire

import "github.com/valence-go/valence/identity"

// MaxArbiters bounds every list that has an entry per arbiter.
const MaxArbiters = 256

// Hash is a SHA-256 digest.
type Hash = [32]byte

// Ref names a round's header.
type Ref struct {
	Round uint64
	Root  Hash
}

// Ref appends a reference.
func (w *Writer) Ref(ref Ref) {
	w.Uint(ref.Round)
	w.Fixed(ref.Root[:])
}

// Ref reads a reference.
func (r *Reader) Ref() (ref Ref) {
	ref.Round = r.Uint()
	r.Fixed(ref.Root[:])
	return ref
}

// Refs appends a list of references.
func (w *Writer) Refs(refs []Ref) {
	w.Int(len(refs))
	for _, ref := range refs {
		w.Ref(ref)
	}
}

// Refs reads a list of at most limit references.
func (r *Reader) Refs(limit int) (refs []Ref) {
	for range r.Count(limit, len(Hash{})) {
		refs = append(refs, r.Ref())
	}
	return refs
}

// Share is one arbiter's signature in a certificate or a closure.
type Share struct {
	Signer    int
	Signature identity.Signature
}

// shares appends a signer bitmap and the signatures. Signers must ascend.
func (w *Writer) shares(shares []Share) {
	var bitmap [MaxArbiters / 8]byte
	used := 0
	for _, s := range shares {
		bitmap[s.Signer/8] |= 1 << (s.Signer % 8)
		used = s.Signer/8 + 1
	}
	w.Bytes(bitmap[:used])
	for i := range shares {
		w.Fixed(shares[i].Signature[:])
	}
}

func (r *Reader) shares() (shares []Share) {
	bitmap := r.Bytes()
	r.Require(len(bitmap) <= MaxArbiters/8 && (len(bitmap) == 0 || bitmap[len(bitmap)-1] != 0))
	if r.bad || len(bitmap) == 0 {
		return nil
	}
	shares = make([]Share, 0, min(len(bitmap)*8, len(r.rest)/len(identity.Signature{})))
	for i := 0; i < len(bitmap)*8 && !r.bad; i++ {
		if bitmap[i/8]&(1<<(i%8)) != 0 {
			share := Share{Signer: i}
			r.Fixed(share.Signature[:])
			shares = append(shares, share)
		}
	}
	return shares
}

// Certificate is a quorum of votes for one header.
type Certificate struct {
	Ref
	Shares []Share
}

// Certificate appends a certificate.
func (w *Writer) Certificate(c Certificate) {
	w.Ref(c.Ref)
	w.shares(c.Shares)
}

// Certificate reads a certificate.
func (r *Reader) Certificate() Certificate { return Certificate{r.Ref(), r.shares()} }

// Closure is a quorum of promises never to vote in a round again.
// The zero value stands for none.
type Closure struct {
	Round  uint64
	Shares []Share
	// Highs holds, for each share, the round of its signer's highest certificate.
	Highs []uint64
}

// High is the highest certified round that any signer named.
func (c Closure) High() (high uint64) {
	for _, h := range c.Highs {
		high = max(high, h)
	}
	return high
}

// Closure appends a closure.
func (w *Writer) Closure(c Closure) {
	w.Uint(c.Round)
	w.shares(c.Shares)
	for _, high := range c.Highs {
		w.Uint(high)
	}
}

// Closure reads a closure.
func (r *Reader) Closure() Closure {
	c := Closure{Round: r.Uint(), Shares: r.shares()}
	for range c.Shares {
		c.Highs = append(c.Highs, r.Uint())
	}
	return c
}
