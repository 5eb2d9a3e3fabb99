package replica

import (
	"encoding/binary"
	"time"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/machine"
	"github.com/valence-go/valence/ledger"
)

const (
	chunkSize = 1 << 20
	maxBundle = 512 << 20
	// A peer has chunkTimeout for each chunk, and all but the last must be full.
	chunkTimeout = 10 * time.Second
	askInterval  = 2 * time.Second
	shunFor      = time.Minute
	maxShunned   = 256
	maxInvited   = 256
)

// transfer is the one snapshot being fetched.
//
// A want is two big-endian 64-bit numbers: the least epoch of use, and an offset.
// A chunk is three, the epoch, the offset and the whole length, and then the bytes.
type transfer struct {
	asked    time.Time
	from     identity.ID
	wanted   uint64
	data     []byte
	reader   *machine.Reader
	deadline time.Time
	checking bool
}

func appendNumbers(frame []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		frame = binary.BigEndian.AppendUint64(frame, n)
	}
	return frame
}

func (s *Service) fetching() bool {
	left := s.snapshots.deadline.Sub(s.rig.Loop.Now()) // over chunkTimeout only if the clock was set back
	return s.snapshots.checking || left > 0 && left <= chunkTimeout
}

// ask has a peer start sending its snapshot, if that is of a later epoch.
func (s *Service) ask(peer identity.ID) (sent bool) {
	if s.fetching() {
		return false
	}
	if t := &s.snapshots.transfer; len(t.data) > 0 { // it stalled
		s.shun(t.from)
		*t = transfer{}
	}
	if s.shuns(peer) {
		return false
	}
	s.snapshots.invited.Add(peer, s.rig.Loop.Now())
	s.arbiter.Transport.Send(peer, appendNumbers([]byte{frameWant}, s.machine.Epoch()+1, 0))
	return true
}

// shun gives the other peers a turn, since one that fails could otherwise take each next one too.
func (s *Service) shun(peer identity.ID) { s.snapshots.shunned.Add(peer, s.rig.Loop.Now()) }

// shuns takes the distance either way, so a clock that was ahead bars nobody for long.
func (s *Service) shuns(peer identity.ID) bool {
	failed, ok := s.snapshots.shunned.Peek(peer)
	return ok && s.rig.Loop.Now().Sub(failed).Abs() < max(shunFor, 4*s.patience())
}

// askSparingly asks one peer in each askInterval. One that has yet to answer sits out
// some turns, or by sending the most frames it could take them all.
func (s *Service) askSparingly(peer identity.ID) {
	now := s.rig.Loop.Now()
	if at, awaited := s.snapshots.invited.Peek(peer); awaited && now.Sub(at).Abs() < chunkTimeout {
		return
	}
	if now.Sub(s.snapshots.asked).Abs() >= askInterval && s.ask(peer) {
		s.snapshots.asked = now
	}
}

// watchProgress asks for a snapshot whenever the rounds have stopped coming.
func (s *Service) watchProgress(last uint64) {
	round := s.machine.Round()
	if peer, ok := s.anyNeighbour(); ok && round == last {
		s.ask(peer)
	}
	s.rig.After(2*s.patience(), func() { s.watchProgress(round) })
}

func (s *Service) serve(peer identity.ID, want []byte) error {
	if len(want) != 16 {
		return faults.Wrap(ledger.ErrMalformed, "a request for a snapshot")
	}
	bundle, offset := s.snapshots.bundle, binary.BigEndian.Uint64(want[8:])
	if s.snapshots.epoch >= binary.BigEndian.Uint64(want) && offset < uint64(len(bundle)) {
		head, rest := appendNumbers([]byte{frameChunk}, s.snapshots.epoch, offset, uint64(len(bundle))), bundle[offset:]
		s.arbiter.Transport.Send(peer, append(head, rest[:min(len(rest), chunkSize)]...))
	}
	return nil
}

func (s *Service) takeChunk(peer identity.ID, chunk []byte) error {
	if len(chunk) <= 24 {
		return faults.Wrap(ledger.ErrMalformed, "a part of a snapshot")
	}
	t := &s.snapshots.transfer
	epoch, offset, size, data := binary.BigEndian.Uint64(chunk), binary.BigEndian.Uint64(chunk[8:]), binary.BigEndian.Uint64(chunk[16:]), chunk[24:]
	if size > maxBundle || offset >= size || uint64(len(data)) != min(size-offset, chunkSize) {
		return faults.Wrap(ledger.ErrLimit, "%d bytes at %d of a snapshot of %d", len(data), offset, size)
	}
	// Of the peers that were asked, the first to answer is heard. A chunk may well take
	// longer than askInterval.
	if s.snapshots.invited.Contains(peer) && offset == 0 && epoch > s.machine.Epoch() {
		s.snapshots.invited.Purge()
		t.from, t.wanted, t.reader = peer, epoch, s.machine.NewReader()
	}
	if t.checking || peer != t.from || epoch != t.wanted || epoch <= s.machine.Epoch() || offset != uint64(len(t.data)) {
		s.rig.Drop(gossip.DropSuperseded, peer, nil)
		return nil
	}
	t.data, t.checking = append(t.data, data...), true
	var (
		fetched  = *t
		restored *machine.Machine
		err      error
	)
	s.rig.Go(func() { restored, err = fetched.check(s.Genesis, size) }, func() { s.checked(restored, err) })
	return nil
}

// check returns the ledger once all of it has come, and an error at the first lie.
func (t transfer) check(g *ledger.Genesis, size uint64) (*machine.Machine, error) {
	if err := t.reader.Check(t.data, size); err != nil {
		return nil, err
	}
	if epoch, known := t.reader.Epoch(); known && epoch != t.wanted {
		return nil, faults.Wrap(ledger.ErrProof, "the snapshot is of epoch %d, not %d", epoch, t.wanted)
	}
	if uint64(len(t.data)) < size {
		return nil, nil
	}
	return t.reader.Open(g, t.data)
}

func (s *Service) checked(restored *machine.Machine, err error) {
	t := &s.snapshots.transfer
	if restored == nil && err == nil {
		t.checking, t.deadline = false, s.rig.Loop.Now().Add(chunkTimeout)
		s.arbiter.Transport.Send(t.from, appendNumbers([]byte{frameWant}, t.wanted, uint64(len(t.data))))
		return
	}
	peer, bundle := t.from, t.data
	if *t = (transfer{}); err == nil && s.forked(restored.State) {
		err = faults.Wrap(ledger.ErrProof, "the snapshot is from a fork")
		s.rig.Log.Error("a quorum has signed two histories", "peer", peer.String())
	}
	if err != nil {
		s.shun(peer)
		s.rig.Drop(gossip.DropLedger, peer, err)
		return
	}
	s.keep(bundle, restored.Epoch(), restored)
}
