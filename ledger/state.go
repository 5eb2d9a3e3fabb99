package ledger

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/ledger/internal/trie"
	"github.com/valence-go/valence/validators"
)

const day = 24 * time.Hour

// State answers questions about the ledger, with copies. It is not safe for
// concurrent use. Get one from a node.
type State struct {
	// These follow from the genesis.
	network  Hash
	founders validators.Set
	pace     Pace
	checkers []identity.ID

	head         head
	epoch        *validators.Epoch
	stakes       *validators.Stakes
	attestations *validators.Attestations
	registry     *federation.Registry
	accounts     map[identity.ID]*account
	views        map[identity.ID][]Opinion
	// endorsements are the validators' checkpoint transactions of this epoch.
	endorsements map[identity.ID][]byte
	// polls holds who has backed each finding in this epoch.
	polls map[Hash][]identity.ID
	// ballots are the open L4 votes, and proofs the votes that carried, by content.
	ballots map[Hash]*ballot
	proofs  map[Hash]*approval
	// closed holds when the vote on some content ended, for as long as that bars another.
	closed map[Hash]time.Time
	// transitions[i] ended epoch i.
	transitions []validators.Transition
	// daybooks holds the transactions that could still be replayed, by the day of their date.
	daybooks map[int64]daybook

	records trie.Trie
	dirty   map[string]bool
	// opened is the last opening that was worked out here.
	opened opening
	// events and carried are those of the last round.
	events  []Event
	carried []Step
}

// head is the record that changes with every round.
type head struct {
	Network Hash           `json:"network"`
	Round   uint64         `json:"round"`
	Root    consensus.Root `json:"root"`
	Time    time.Time      `json:"time"`
	// Origin is the round that ended the last epoch, and Opening the state after it.
	OriginRound uint64         `json:"origin_round"`
	OriginRoot  consensus.Root `json:"origin_root"`
	Opening     opening        `json:"opening"`
	// Present are the validators that have answered in this Watch.
	Watch   int64         `json:"watch"`
	Present []identity.ID `json:"present"`
	// Elevations counts this epoch's L4 elevations.
	Elevations int `json:"elevations"`
	// Ticketed have published for the open draw.
	Ticketed []identity.ID `json:"ticketed"`
}

func emptyState(network Hash) *State {
	return &State{
		network: network, head: head{Network: network},
		accounts: map[identity.ID]*account{}, views: map[identity.ID][]Opinion{}, endorsements: map[identity.ID][]byte{},
		polls: map[Hash][]identity.ID{}, ballots: map[Hash]*ballot{}, proofs: map[Hash]*approval{},
		closed: map[Hash]time.Time{}, daybooks: map[int64]daybook{}, dirty: map[string]bool{},
	}
}

func sortedIDs[V any](m map[identity.ID]V) []identity.ID {
	return slices.SortedFunc(maps.Keys(m), identity.ID.Compare)
}

func sortedHashes[V any](m map[Hash]V) []Hash {
	return slices.SortedFunc(maps.Keys(m), func(a, b Hash) int { return slices.Compare(a[:], b[:]) })
}

// Network returns the network id.
func (s *State) Network() Hash { return s.network }

// Hash covers the whole state. Honest nodes have the same after the same round.
func (s *State) Hash() Hash { return s.records.Hash() }

// Round returns the last round applied.
func (s *State) Round() uint64 { return s.head.Round }

// Time returns the ledger's time.
func (s *State) Time() time.Time { return s.head.Time }

// Epoch returns the number of the sitting set.
func (s *State) Epoch() uint64 { return uint64(len(s.transitions)) }

// Set returns the sitting validators.
func (s *State) Set() validators.Set { return s.epoch.Set() }

// Phase returns how far the choice of the next set has come, and the earliest
// time at which it goes further.
func (s *State) Phase() (validators.Phase, time.Time) { return s.epoch.Phase(), s.epoch.Due() }

// Params returns the parameters in force.
func (s *State) Params() validators.Params { return s.epoch.Params() }

// Cases returns the unresolved cases against validators, oldest first.
func (s *State) Cases() []validators.Case { return s.stakes.Cases() }

// Totals says where all validators' stake has gone.
func (s *State) Totals() validators.Totals { return s.stakes.Totals() }

// Standing returns where a federation stands.
func (s *State) Standing(id federation.ID) (federation.Standing, error) {
	return s.registry.Standing(id)
}

// Federation returns a federation with its members.
func (s *State) Federation(id federation.ID) (federation.Federation, error) {
	return s.registry.Federation(id)
}

// Belief returns a belief with its verifications.
func (s *State) Belief(id federation.BeliefID) (federation.Belief, error) {
	return s.registry.Belief(id)
}

// Investigation returns an investigation of federations.
func (s *State) Investigation(id federation.InvestigationID) (federation.Investigation, error) {
	return s.registry.Investigation(id)
}

// Elevation returns the latest elevation of some content, which may have been reversed.
func (s *State) Elevation(content federation.Hash, level federation.Level) (federation.Elevation, error) {
	return s.registry.Elevation(content, level)
}

func (m machine) Committee() (*consensus.Committee, consensus.Ref, error) {
	committee, err := consensus.NewCommittee(m.CommitteeID(m.Epoch()), m.seated(m.Epoch()).IDs(), m.pace.params())
	return committee, consensus.Ref{Round: m.head.OriginRound, Root: m.head.OriginRoot}, err
}

func (m machine) CommitteeID(epoch uint64) consensus.Root {
	return sha256.Sum256(binary.BigEndian.AppendUint64(append([]byte("valence/ledger/1/committee\x00"), m.network[:]...), epoch))
}

// seated returns the set of an epoch up to the present one, as it was handed over.
func (s *State) seated(epoch uint64) validators.Set {
	if epoch == 0 {
		return s.founders
	}
	return s.transitions[epoch-1].Handoff.Incoming
}
