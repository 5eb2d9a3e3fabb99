package core

import (
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/backup"
	"github.com/valence-go/valence/internal/journal"
	"github.com/valence-go/valence/storage"
)

const restoredKey = "restored"

// restoration marks data that came from a backup. The node that made the backup
// may have signed more afterwards, which this one must not contradict.
type restoration struct {
	// SilentUntil is later than all that the other node signed, even by the clocks of
	// other arbiters. It is in Unix milliseconds, and zero until the data is opened.
	SilentUntil int64 `json:"silent_until"`
}

// RestoreTo says how a backup is put into a node's Store.
func RestoreTo(store storage.Store, saveKey func(file []byte) error) backup.Target {
	return backup.Target{Store: store, Last: recordKey, Mark: storage.Change{Key: restoredKey, Value: []byte("{}")}, SaveKey: saveKey}
}

// loadRestoration returns the anchored time before which the consensus key must
// sign nothing, or zero.
func (n *Node) loadRestoration() (time.Time, error) {
	var mark *restoration
	if err := journal.LoadJSON(n.cfg.Store, restoredKey, &mark); err != nil || mark == nil {
		return time.Time{}, err
	}
	if n.cfg.SignAfterRestore {
		n.Rig.Journal.Delete(restoredKey)
		return time.Time{}, nil
	}
	if mark.SilentUntil == 0 {
		mark.SilentUntil = n.Rig.Now().Add(envelope.Tolerance).UnixMilli()
		n.Rig.Journal.SaveJSON(restoredKey, mark)
	}
	return time.UnixMilli(mark.SilentUntil).UTC(), nil
}

// unmarkOnResuming keeps the guard from silencing a later committee on the same Store.
func (n *Node) unmarkOnResuming(event consensus.Event) {
	if _, resumed := event.(consensus.Resumed); resumed {
		n.Rig.Journal.Delete(restoredKey)
	}
}
