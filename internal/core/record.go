package core

import (
	"errors"
	"fmt"

	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/canon"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/journal"
	"github.com/valence-go/valence/reputation"
	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/vdf"
)

// format is the version of all of a node's records, in whatever Store.
const format = 1

const (
	recordKey        = "node"
	notePrefix       = "note/"
	reputationPrefix = "reputation/"
)

var (
	// ErrWrongKey means that stored data belongs to another key.
	ErrWrongKey = errors.New("the data belongs to another key")
	// ErrDifficulty means that stored data is from a network with another VDF difficulty.
	ErrDifficulty = errors.New("the data is from a network with another VDF difficulty")
)

// record is what a node remembers of itself.
type record struct {
	Format int `json:"format"`
	// Identity is the key that first wrote the data.
	Identity identity.ID `json:"identity"`
	// Founded is when that was, in Unix milliseconds.
	Founded int64 `json:"founded"`
	// Proof is that of the current key.
	Proof   vdf.Proof          `json:"proof"`
	Speaks  int                `json:"speaks"`
	Census  governance.Census  `json:"census"`
	Absence governance.Absence `json:"absence"`
	Active  int                `json:"active"`
	Belief  belief             `json:"belief"`
	// Pairs holds peers with which a storage challenge was exchanged.
	Pairs []identity.ID `json:"pairs"`
}

// Used reports whether a node has written to the store.
func Used(store storage.Store) (bool, error) {
	found := errors.New("found")
	err := store.Scan("", func(string, []byte) error { return found })
	if errors.Is(err, found) {
		return true, nil
	}
	return false, err
}

func (n *Node) loadRecord() error {
	// The format comes first, since a later one may not decode.
	var header struct {
		Format int `json:"format"`
	}
	if err := journal.LoadJSON(n.cfg.Store, recordKey, &header); err != nil {
		return err
	}
	if header.Format > format {
		return faults.Wrap(storage.ErrNewerFormat, "records of format %d, this release reads up to %d", header.Format, format)
	}
	if header.Format < 1 {
		used, err := Used(n.cfg.Store)
		if used {
			return faults.Wrap(storage.ErrDamaged, "the store has records, but none that says whose they are")
		}
		n.record = record{Format: format, Identity: n.Rig.Key.ID(), Founded: n.Rig.Now().UnixMilli()}
		n.saveRecord()
		return err
	}
	if err := journal.LoadJSON(n.cfg.Store, recordKey, &n.record); err != nil {
		return err
	}
	if r := &n.record; min(r.Founded, int64(r.Speaks)) < 0 || max(r.Founded, int64(r.Speaks)) > canon.MaxInteger {
		return journal.Damaged(recordKey, errors.New("its date or protocol version is out of range"))
	}
	if had := n.record.Proof.Difficulty; had != 0 && had != n.cfg.Difficulty {
		return fmt.Errorf("%w: %d, not %d", ErrDifficulty, had, n.cfg.Difficulty)
	}
	return nil
}

// Save writes what is otherwise saved only now and then.
func (n *Node) Save(done func(error)) {
	n.saveRecord()
	n.saveReputation(n.Reputation.AllChanges())
	n.Rig.Journal.Flush(done)
}

func (n *Node) saveRecord() { n.Rig.Journal.SaveJSON(recordKey, n.record) }

func (n *Node) saveNotes(notes []governance.Note) {
	for _, note := range notes {
		if key := notePrefix + string(note.Proposal[:]); note.IsZero() {
			n.Rig.Journal.Delete(key)
		} else {
			n.Rig.Journal.SaveJSON(key, note)
		}
	}
}

func (n *Node) saveReputation(changes []reputation.Saved) {
	for _, saved := range changes {
		if key := reputationPrefix + string(saved.Identity[:]); saved.Data == nil {
			n.Rig.Journal.Delete(key)
		} else {
			n.Rig.Journal.Save(key, saved.Data)
		}
	}
}
