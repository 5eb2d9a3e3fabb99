package bftwire

import "crypto/sha256"

const (
	// MaxIDs bounds the ids in one Have or Want.
	MaxIDs = 4096
	// MaxLinks bounds the blocks in one Chain.
	MaxLinks = 64
)

// ID names a frame by its content, signature included, so a forgery cannot shadow it.
type ID [16]byte

// IDOf returns the first half of the frame's SHA-256.
func IDOf(frame []byte) ID {
	sum := sha256.Sum256(frame)
	return ID(sum[:len(ID{})])
}

func (w *Writer) ids(ids []ID) {
	w.Int(len(ids))
	for i := range ids {
		w.Fixed(ids[i][:])
	}
}

func (r *Reader) ids() []ID {
	ids := make([]ID, r.Count(MaxIDs, len(ID{})))
	for i := range ids {
		r.Fixed(ids[i][:])
	}
	return ids
}

// Have is IHAVE: frames on offer, under the three anchors.
type Have struct {
	Rules, Fork Hash
	State       Ref
	// Repair asks the receiver to pass over its Bloom filter.
	Repair bool
	IDs    []ID
}

func (h *Have) write(w *Writer) {
	w.Fixed(h.Rules[:])
	w.Fixed(h.Fork[:])
	w.Ref(h.State)
	w.Bool(h.Repair)
	w.ids(h.IDs)
}

func (h *Have) read(r *Reader) {
	r.Fixed(h.Rules[:])
	r.Fixed(h.Fork[:])
	h.State, h.Repair, h.IDs = r.Ref(), r.Bool(), r.ids()
}

// Want is IWANT: a request for frames that a Have offered.
type Want struct{ IDs []ID }

func (x *Want) write(w *Writer) { w.ids(x.IDs) }
func (x *Want) read(r *Reader)  { x.IDs = r.ids() }

// Ask requests the reveal that should have followed an arbiter's commitment.
type Ask struct {
	Round   uint64
	Arbiter int
}

func (a *Ask) write(w *Writer) {
	w.Uint(a.Round)
	w.Int(a.Arbiter)
}

func (a *Ask) read(r *Reader) { a.Round, a.Arbiter = r.Uint(), r.Int(MaxArbiters-1) }

// Status says how far its sender has come.
type Status struct {
	// Ended is the last round for which the sender holds a certificate or a closure.
	Ended      uint64
	High, Hard Ref
	// Reply is set on an answer to a Status, which gets no further one.
	Reply bool
}

func (s *Status) write(w *Writer) {
	w.Uint(s.Ended)
	w.Ref(s.High)
	w.Ref(s.Hard)
	w.Bool(s.Reply)
}

func (s *Status) read(r *Reader) {
	s.Ended, s.High, s.Hard, s.Reply = r.Uint(), r.Ref(), r.Ref(), r.Bool()
}

// Progress pulls a neighbour forward.
type Progress struct {
	High    Certificate
	Closure Closure
}

func (p *Progress) write(w *Writer) {
	w.Certificate(p.High)
	w.Closure(p.Closure)
}

func (p *Progress) read(r *Reader) { p.High, p.Closure = r.Certificate(), r.Closure() }

// Fetch requests the certified blocks after a round.
type Fetch struct{ After uint64 }

func (f *Fetch) write(w *Writer) { w.Uint(f.After) }
func (f *Fetch) read(r *Reader)  { f.After = r.Uint() }

// Link is a block with the shares of its own certificate.
type Link struct {
	Block  Block
	Shares []Share
}

// Link appends a link.
func (w *Writer) Link(l *Link) {
	w.Block(&l.Block)
	w.shares(l.Shares)
}

// Link reads a link.
func (r *Reader) Link() Link { return Link{r.Block(), r.shares()} }

// Chain answers a Fetch, oldest block first.
type Chain struct {
	Links []Link
	More  bool
}

func (c *Chain) write(w *Writer) {
	w.Int(len(c.Links))
	for i := range c.Links {
		w.Link(&c.Links[i])
	}
	w.Bool(c.More)
}

func (c *Chain) read(r *Reader) {
	for range r.Count(MaxLinks, len(Proof{})) {
		c.Links = append(c.Links, r.Link())
	}
	c.More = r.Bool()
}
