package replica

import (
	"bytes"
	"encoding/hex"
	"errors"
	"slices"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/journal"
	"github.com/valence-go/valence/internal/machine"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/storage"
)

const (
	// format is the version of the saved votes.
	format = 1

	networkKey = "ledger/network"
	// snapshotKey holds what [machine.Machine.Bundle] returns.
	snapshotKey = "ledger/snapshot"
)

type snapshots struct {
	// opening is the state with which this epoch began, until it is endorsed.
	opening []byte
	// bundle is the one on disk, and epoch the one that it opens.
	bundle []byte
	epoch  uint64
	saving bool
	// shunned holds when each peer last failed a transfer.
	shunned *simplelru.LRU[identity.ID, time.Time]
	// invited holds when each peer was last asked, since a transfer last began.
	invited *simplelru.LRU[identity.ID, time.Time]
	transfer
}

func (s *Service) load() error {
	network, err := s.Genesis.Network()
	if err != nil {
		return err
	}
	switch stored, err := s.rig.Store.Get(networkKey); {
	case errors.Is(err, storage.ErrNotFound):
		s.rig.Journal.Save(networkKey, network[:])
	case err != nil:
		return err
	case !bytes.Equal(stored, network[:]):
		return faults.Wrap(ledger.ErrNetwork, "the stored data is from the genesis %x, and this one is %v", stored, network)
	}
	if s.machine, err = machine.New(s.Genesis); err != nil {
		return err
	}
	bundle, err := s.rig.Store.Get(snapshotKey)
	if errors.Is(err, storage.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	if s.machine, err = s.machine.NewReader().Open(s.Genesis, bundle); errors.Is(err, ledger.ErrNewerFormat) {
		return err
	} else if err != nil {
		return journal.Damaged(snapshotKey, err)
	}
	s.snapshots.bundle, s.snapshots.epoch = bundle, s.machine.Epoch()
	return nil
}

// seal saves this epoch's opening state once a quorum has endorsed it.
func (s *Service) seal() {
	if s.snapshots.opening == nil || s.snapshots.epoch >= s.machine.Epoch() {
		return
	}
	if checkpoint := s.machine.Checkpoint(); checkpoint != nil {
		s.keep(s.machine.Bundle(checkpoint, s.snapshots.opening), s.machine.Epoch(), nil)
	}
}

// keep writes a bundle. Only then may the node leave the epochs before it, since
// it will never sign in them again. A machine from a peer replaces one that is behind.
func (s *Service) keep(bundle []byte, epoch uint64, restored *machine.Machine) {
	if s.snapshots.saving || epoch <= s.snapshots.epoch {
		return
	}
	s.snapshots.saving = true
	s.rig.Journal.Append(snapshotKey, bundle, func(err error) {
		if s.snapshots.saving = false; err != nil || s.rig.Closing() {
			return
		}
		from := s.snapshots.epoch
		s.snapshots.bundle, s.snapshots.epoch = bundle, epoch
		if restored != nil && s.machine.Epoch() < epoch {
			s.machine = restored
			s.rig.Emit(ledger.Applied{Round: restored.Round(), Time: restored.Time(), Hash: restored.Hash()})
			s.work.alarm.Within(0)
		}
		if s.machine.Epoch() == epoch {
			s.snapshots.opening = nil
		}
		s.reseat()
		for len(s.terms) > 1 && s.terms[0].epoch < epoch {
			s.arbiter.Remove(s.terms[0].run)
			s.terms = slices.Delete(s.terms, 0, 1)
		}
		s.sweep(from)
	})
}

// sweep deletes the consensus records of the epochs from one on that the snapshot
// has replaced. What a failure leaves goes at the next start.
func (s *Service) sweep(from uint64) {
	var (
		prefixes []string
		changes  []storage.Change
	)
	for epoch := from; epoch < s.snapshots.epoch; epoch++ {
		id := s.machine.CommitteeID(epoch)
		prefixes = append(prefixes, "consensus/"+hex.EncodeToString(id[:8])+"/")
	}
	scan := func() {
		for _, prefix := range prefixes {
			_ = s.rig.Store.Scan(prefix, func(key string, _ []byte) error {
				changes = append(changes, storage.Change{Key: key, Delete: true})
				return nil
			})
		}
	}
	if len(prefixes) > 0 {
		s.rig.Journal.Flush(func(error) { s.rig.Go(scan, func() { s.rig.Journal.Commit(changes, func(error) {}) }) })
	}
}
