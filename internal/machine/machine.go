// Package machine is the side of the ledger that only a node sees: what changes,
// saves and restores a [ledger.State]. It is pure.
package machine

import (
	"iter"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/machine/bridge"
	"github.com/valence-go/valence/ledger"
)

var (
	newState     = bridge.New.(func(*ledger.Genesis) (*ledger.State, error))
	restoreState = bridge.Restore.(func(*ledger.Genesis, []byte) (*ledger.State, error))
	drive        = bridge.Drive.(func(*ledger.State) any)
)

// Machine is a State that can take rounds.
type Machine struct {
	*ledger.State
	driver
}

type driver interface {
	// Apply takes the next HARD round of this epoch's committee, whose certificate the
	// caller has checked. What is due by its time happens first, then its transactions,
	// then any handoff. After an error other than ErrRepeated the Machine is of no use.
	Apply(consensus.Block) (ledger.Applied, error)
	// Carried returns the steps of the last round, refused or not.
	Carried() []ledger.Step
	// Admit says why a transaction would get no turn, whatever its step.
	Admit(*ledger.Transaction) error

	// Committee returns who runs the rounds of this epoch, and the round that they continue from.
	Committee() (*consensus.Committee, consensus.Ref, error)
	// CommitteeID returns the id under which an epoch's consensus votes are signed.
	CommitteeID(epoch uint64) consensus.Root
	// Work yields what the holder of a consensus key owes, each under a name that
	// lasts until its step has been applied. Make the step before the state changes.
	// A nil step means not yet.
	Work(*identity.Key, ledger.Counsel) iter.Seq2[string, func() (ledger.Step, error)]

	// Snapshot returns the whole state. Equal states give equal bytes.
	Snapshot() []byte
	// Checkpoint returns a quorum's endorsements of the state with which this epoch
	// opened, or nil until there are enough.
	Checkpoint() []byte
	// Handoffs returns those that lead from the founders to the sitting set, as JSON.
	Handoffs() [][]byte
	// Follow returns a function that takes each such handoff in turn, and then a
	// checkpoint, for which alone it has a result. It does not read the state.
	Follow() func(part []byte) (*bridge.Endorsed, error)
	// Fork reports whether a verified state rests on another handoff than this one,
	// with a proof against each validator that signed both.
	Fork(*ledger.State) (proofs []ledger.ProveDoubleHandoff, forked bool)
}

// New returns the ledger as it is before its first round.
func New(g *ledger.Genesis) (*Machine, error) { return driven(newState(g)) }

// Restore returns the ledger that a snapshot was taken from, and keeps the slice.
// It checks the form only: give one from a peer to a [Reader].
func Restore(g *ledger.Genesis, snapshot []byte) (*Machine, error) {
	return driven(restoreState(g, snapshot))
}

func driven(s *ledger.State, err error) (*Machine, error) {
	if err != nil {
		return nil, err
	}
	return &Machine{s, drive(s).(driver)}, nil
}
