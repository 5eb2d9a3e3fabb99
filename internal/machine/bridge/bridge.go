// Package bridge takes functions from package ledger to package machine, so that
// they need not be public. It cannot name their types, since ledger imports it.
package bridge

// Package ledger sets these as it starts.
var (
	New     any
	Restore any
	Drive   any
)

// Endorsed is a quorum's word for the snapshot with which its epoch opened.
type Endorsed struct {
	Epoch, Length uint64
	Digest        [32]byte
}
