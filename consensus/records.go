package consensus

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

var (
	// ErrStored reports records that are from another committee or key. It also comes
	// with storage.ErrDamaged and storage.ErrNewerFormat.
	ErrStored = errors.New("the stored consensus state cannot be used")
	// ErrStopped reports an engine that was ended by [Engine.Stop] or by a failure of its own.
	ErrStopped = errors.New("the consensus engine has stopped")

	errNoCause = errors.New("no cause given")
)

// A record is the format's version, its fields and a CRC-32. Its key is
// "consensus/", the start of the network id, and one of these names.
const (
	recordFormat = 1

	keyOwner  = "owner"
	keySafety = "safety"
	keyHard   = "tip"
	keySeals  = "seals"
	keyDocket = "docket"
	// These are followed by a round, and the first three by a root or seat too.
	keyBlock       = "block/"
	keyCertificate = "certificate/"
	keyProof       = "proof/"
	keyArchive     = "hard/"

	// maxPointers bounds the records written for one run of rounds without a block.
	maxPointers = 1024
)

// dirt marks the records that the next Output must write.
type dirt struct{ safety, hard, seals, docket bool }

func (e *Engine) roundKey(name string, round uint64, rest []byte) string {
	return string(append(binary.BigEndian.AppendUint64([]byte(e.prefix+name), round), rest...))
}

func (e *Engine) proofKey(round uint64, seat int) string {
	return e.roundKey(keyProof, round, []byte{byte(seat)})
}

func (e *Engine) put(key string, fill func(w *wire.Writer)) {
	if e.stopped != nil {
		return
	}
	w := append(make(wire.Writer, 0, 512), recordFormat)
	fill(&w)
	e.out.Changes = append(e.out.Changes, Change{Key: key, Value: binary.BigEndian.AppendUint32(w, crc32.ChecksumIEEE(w))})
}

// parse checks a record's frame and reads its fields.
func parse(key string, value []byte, read func(r *wire.Reader)) error {
	end := len(value) - crc32.Size
	if end < 1 || binary.BigEndian.Uint32(value[end:]) != crc32.ChecksumIEEE(value[:end]) {
		return damaged("record %q fails its checksum", key)
	}
	if value[0] != recordFormat {
		return fmt.Errorf("%w: %w: record %q has format %d, and this release reads %d", ErrStored, faults.ErrNewerFormat, key, value[0], recordFormat)
	}
	r := wire.NewReader(value[1:end])
	if read(r); r.End() != nil {
		return damaged("record %q is malformed", key)
	}
	return nil
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrStored, faults.Wrap(faults.ErrDamaged, format, args...))
}

// get returns a record, or nil. A store that cannot be read stops the engine.
func (e *Engine) get(key string) (value []byte) {
	if found, err := e.store.Get(key); err == nil {
		e.read += len(found)
		return append([]byte{}, found...)
	}
	e.read += minAnswer
	// A scan tells a missing record from a failure. No key is a prefix of another.
	err := e.store.Scan(key, func(_ string, found []byte) error {
		value = append([]byte{}, found...)
		return nil
	})
	if err != nil {
		e.Stop(fmt.Errorf("reading the store: %w", err))
		return nil
	}
	return value
}

// load reads a record and reports whether it was there and sound.
func (e *Engine) load(key string, read func(r *wire.Reader)) bool {
	value := e.get(key)
	if value == nil {
		return false
	}
	err := parse(key, value, read)
	if err != nil {
		e.Stop(err)
	}
	return err == nil
}

// owner is a digest of what must stay the same for the records to mean anything.
func (e *Engine) owner() wire.Hash {
	var w wire.Writer
	w.Fixed(e.domain.Network[:])
	w.Fixed(e.domain.Rules[:])
	w.Ref(e.origin)
	w.Int(e.self + 1)
	for _, id := range e.committee.arbiters {
		w.Fixed(id[:])
	}
	return sha256.Sum256(w)
}

func (e *Engine) saveDirty() {
	if e.dirty.safety {
		e.put(e.prefix+keySafety, e.writeSafety)
	}
	if e.dirty.hard {
		e.put(e.prefix+keyHard, func(w *wire.Writer) {
			w.Uint(e.hard.Round)
			w.Fixed(e.hard.output[:])
			w.Fixed(e.hard.seed[:])
		})
	}
	if e.dirty.seals {
		e.put(e.prefix+keySeals, e.writeSeals)
	}
	if e.dirty.docket {
		e.put(e.prefix+keyDocket, e.writeDocket)
	}
	e.dirty = dirt{}
}

func (s *safety) writeSafety(w *wire.Writer) {
	for _, n := range [...]uint64{s.round, s.clock, s.voted, s.closed} {
		w.Uint(n)
	}
	for _, n := range [...]int{s.view, s.proposed, s.left, int(s.reason)} {
		w.Int(n)
	}
	w.Certificate(s.high)
	w.Closure(s.closure)
	w.Fixed(s.ballot.Root[:])
	w.Fixed(s.ballot.Vote[:])
	w.Fixed(s.ballot.Salt[:])
}

func (e *Engine) readSafety(r *wire.Reader) {
	n := e.committee.size()
	e.round, e.clock, e.voted, e.closed = r.Uint(), r.Uint(), r.Uint(), r.Uint()
	e.view, e.proposed, e.left, e.reason = r.Int(n-1), r.Int(n), r.Int(n), Reason(r.Int(wire.MaxReason))
	e.high, e.closure = r.Certificate(), r.Closure()
	r.Fixed(e.ballot.Root[:])
	r.Fixed(e.ballot.Vote[:])
	r.Fixed(e.ballot.Salt[:])
	r.Require(e.ended() < e.round && max(e.voted, e.closed) <= e.round && (e.closed < e.round || e.left > 0))
	r.Require(e.seated(e.high.Shares) && e.seated(e.closure.Shares))
}

func (e *Engine) seated(shares []wire.Share) bool {
	return len(shares) == 0 || shares[len(shares)-1].Signer < e.committee.size()
}

func (s *sealing) writeSeals(w *wire.Writer) {
	w.Uint(s.absolute)
	w.Refs(s.forks)
	w.Int(len(s.seals))
	for _, one := range s.seals {
		w.Ref(one.last)
		w.Uint(one.epoch)
		w.Uint(one.since)
	}
}

func (s *sealing) readSeals(r *wire.Reader) {
	s.absolute, s.forks = r.Uint(), r.Refs(wire.MaxForks)
	for range r.Int(maxSeals) {
		s.seals = append(s.seals, seal{r.Ref(), r.Uint(), r.Uint()})
	}
}

func (d *docket) writeDocket(w *wire.Writer) {
	w.Uint(d.heldAt)
	w.Int(int(d.halt))
	w.Ref(d.rival)
	for _, c := range d.culprits {
		if w.Bool(c != nil); c != nil {
			w.Uint(c.round)
			w.Evidence(&c.evidence)
			w.Bool(c.spent)
		}
	}
}

func (d *docket) readDocket(r *wire.Reader) {
	d.heldAt, d.halt, d.rival = r.Uint(), haltCause(r.Int(int(haltConflict))), r.Ref()
	for seat := range d.culprits {
		if r.Bool() {
			d.culprits[seat] = &culprit{round: r.Uint(), evidence: r.Evidence(), spent: r.Bool()}
			r.Require(d.culprits[seat].evidence.Culprit == seat)
		}
	}
}

func (e *Engine) saveProof(round uint64, evidence *wire.Evidence, submitter identity.ID) {
	e.put(e.proofKey(round, evidence.Culprit), func(w *wire.Writer) {
		w.Evidence(evidence)
		w.Fixed(submitter[:])
	})
}

// keep stores a block of the tree, and its certificate once there is one.
// A voter must outlive a restart with the block, or a certificate could name one that nobody has.
func (e *Engine) keep(b *node) {
	if !b.stored {
		b.stored = true
		e.put(e.roundKey(keyBlock, b.Round, b.ref.Root[:]), func(w *wire.Writer) {
			w.Block(&b.Block)
			w.Fixed(b.output[:])
		})
	}
	if b.certificate != nil {
		e.put(e.roundKey(keyCertificate, b.Round, b.ref.Root[:]), func(w *wire.Writer) { w.Certificate(*b.certificate) })
	}
}

func (e *Engine) forget(b *node) {
	if e.stopped == nil {
		e.out.Changes = append(e.out.Changes,
			Change{Key: e.roundKey(keyBlock, b.Round, b.ref.Root[:]), Delete: true},
			Change{Key: e.roundKey(keyCertificate, b.Round, b.ref.Root[:]), Delete: true})
	}
}

// archive stores a HARD block for good. The rounds skipped before it point to it.
func (e *Engine) archive(b *node) {
	for round := b.Parent.Round + 1; round < min(b.Round, b.Parent.Round+maxPointers); round++ {
		e.put(e.roundKey(keyArchive, round, nil), func(w *wire.Writer) { w.Uint(b.Round) })
	}
	e.put(e.roundKey(keyArchive, b.Round, nil), func(w *wire.Writer) {
		w.Uint(b.Round)
		w.Link(&wire.Link{Block: b.Block, Shares: b.certificate.Shares})
	})
}

// archived returns the first HARD block at or after a round, or nil if it is not written yet.
func (e *Engine) archived(round uint64) *wire.Link {
	var link *wire.Link
	for range 2 {
		found := e.load(e.roundKey(keyArchive, round, nil), func(r *wire.Reader) {
			if at := r.Uint(); at != round {
				r.Require(at > round)
				round = at
				return
			}
			read := r.Link()
			r.Require(read.Block.Round == round && read.Block.Proposer < e.committee.size() && e.seated(read.Shares))
			link = &read
		})
		if !found {
			return nil
		}
		if link != nil {
			break
		}
	}
	return link
}
