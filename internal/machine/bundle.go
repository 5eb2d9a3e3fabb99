package machine

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"

	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/machine/bridge"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/ledger"
)

const (
	bundleFormat = 1
	// maxPart bounds a handoff or a checkpoint, and so what a Reader needs before it can tell a lie.
	maxPart = 2 << 20
)

// Bundle returns a snapshot behind the proof of it: a version byte, every handoff
// and then the checkpoint, each after its length, and last the snapshot.
func (m *Machine) Bundle(checkpoint, snapshot []byte) []byte {
	return append(payload.AppendPart(m.lineage(), checkpoint), snapshot...)
}

func (m *Machine) lineage() []byte {
	data := []byte{bundleFormat}
	for _, handoff := range m.Handoffs() {
		data = payload.AppendPart(data, handoff)
	}
	return data
}

// Reader checks one bundle as it arrives, so that a peer can have a node hold only
// as much as a quorum has endorsed, and decode nothing else.
type Reader struct {
	follow   func(part []byte) (*bridge.Endorsed, error)
	read     int
	endorsed *bridge.Endorsed
}

// NewReader returns a Reader for a bundle of this network. It may be used on another goroutine.
func (m *Machine) NewReader() *Reader { return &Reader{follow: m.Follow(), read: 1} }

// Check takes all of a bundle that has come so far, and the length announced for the whole.
func (r *Reader) Check(start []byte, length uint64) error {
	switch {
	case len(start) == 0 || start[0] == 0:
		return faults.Wrap(ledger.ErrMalformed, "the bundle has no version")
	case start[0] > bundleFormat:
		return faults.Wrap(ledger.ErrNewerFormat, "the bundle is of version %d", start[0])
	}
	for r.endorsed == nil {
		rest := start[r.read:]
		part, after, whole := payload.NextPart(rest)
		switch {
		case len(rest) >= 4 && binary.BigEndian.Uint32(rest) > maxPart:
			return faults.Wrap(ledger.ErrMalformed, "a handoff or checkpoint of over %d MiB", maxPart>>20)
		case !whole && uint64(len(start)) < length:
			return nil
		case !whole:
			return faults.Wrap(ledger.ErrMalformed, "the bundle is cut short")
		}
		var err error
		if r.endorsed, err = r.follow(part); err != nil {
			return err
		}
		r.read = len(start) - len(after)
	}
	if got := length - uint64(r.read); got != r.endorsed.Length {
		return faults.Wrap(ledger.ErrProof, "a snapshot of %d bytes, and the one endorsed has %d", got, r.endorsed.Length)
	}
	return nil
}

// Epoch returns the epoch that the snapshot opens, once Check has come to its checkpoint.
func (r *Reader) Epoch() (epoch uint64, known bool) {
	if r.endorsed == nil {
		return 0, false
	}
	return r.endorsed.Epoch, true
}

// Open checks what is left of a whole bundle, and returns its ledger. It keeps the slice.
func (r *Reader) Open(g *ledger.Genesis, bundle []byte) (*Machine, error) {
	if err := r.Check(bundle, uint64(len(bundle))); err != nil {
		return nil, err
	}
	snapshot := bundle[r.read:]
	if sha256.Sum256(snapshot) != r.endorsed.Digest {
		return nil, faults.Wrap(ledger.ErrProof, "the snapshot is not the one endorsed")
	}
	m, err := Restore(g, snapshot)
	if err != nil {
		return nil, err
	}
	if m.Epoch() != r.endorsed.Epoch || !bytes.HasPrefix(bundle, m.lineage()) {
		return nil, faults.Wrap(ledger.ErrProof, "the snapshot rests on other handoffs than its checkpoint")
	}
	return m, nil
}
