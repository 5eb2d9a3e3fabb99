package replica

import (
	"errors"
	"maps"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

// votesWatched is a vote from each of 100 seats on 256 proposals.
const votesWatched = 100 * 256

// witness looks for offences that carry their own proof.
type witness struct {
	// votes holds the first L4 vote seen from each validator in each round.
	votes *simplelru.LRU[ballot, validators.Vote]
	// accused holds those against whom a proof is on its way.
	accused map[accusation]bool
	unsent  []proof
}

type proof struct {
	accusation
	step ledger.Step
}

type ballot struct {
	voter    identity.ID
	proposal ledger.Hash
	round    uint32
}

type accusation struct {
	culprit identity.ID
	offence validators.Offence
	epoch   uint64
}

func newWitness() witness {
	votes, _ := simplelru.NewLRU[ballot, validators.Vote](votesWatched, nil) // it fails only for a size below 1
	return witness{votes: votes, accused: map[accusation]bool{}}
}

// watchVotes compares the L4 votes of the last round, refused or not, with earlier ones.
// One for an epoch to come proves nothing yet, so it must not stand as the first.
func (s *Service) watchVotes() {
	if s.Key == nil {
		return
	}
	for _, step := range s.machine.Carried() {
		cast, ok := step.(ledger.Vote)
		v := cast.Vote
		if !ok || v.Network != s.machine.Network() || v.Epoch > s.machine.Epoch() || !s.machine.Set().Has(v.Signer) {
			continue
		}
		key := ballot{v.Signer, v.Proposal, v.Round}
		switch first, seen := s.witness.votes.Get(key); {
		case seen && first.Choice == v.Choice || v.Verify() != nil:
		case !seen:
			s.witness.votes.Add(key, v)
		default:
			s.accuse(accusation{v.Signer, validators.OffenceDoubleVoting, max(first.Epoch, v.Epoch)}, ledger.ProveDoubleVote{A: first, B: v})
		}
	}
}

// forked reports whether a peer's state rests on another handoff, and accuses those who signed both.
func (s *Service) forked(other *ledger.State) bool {
	proofs, forked := s.machine.Fork(other)
	for _, p := range proofs {
		s.accuse(accusation{p.SignedA.Signer, validators.OffenceEquivocation, p.A.Incoming.Epoch - 1}, p)
	}
	return forked
}

// accuse submits a proof, unless one of the same offence has settled the matter. It
// passes over epochs to come, of which a culprit could invent any number.
func (s *Service) accuse(key accusation, step ledger.Step) {
	if s.Key == nil || key.culprit == s.Key.ID() || key.epoch > s.machine.Epoch() || s.witness.accused[key] {
		return
	}
	maps.DeleteFunc(s.witness.accused, func(a accusation, _ bool) bool { return a.epoch+epochsAnswerable < s.machine.Epoch() })
	if key.epoch+epochsAnswerable < s.machine.Epoch() {
		return
	}
	s.witness.accused[key] = true
	if s.witness.unsent = append(s.witness.unsent, proof{key, step}); s.live {
		s.work.alarm.Within(0)
	}
}

func (s *Service) sendProofs() {
	unsent := s.witness.unsent
	s.witness.unsent = nil
	for _, p := range unsent {
		_, _ = s.send(p.step, func(r ledger.Receipt) { // a proof that has been checked always encodes
			if r.Err != nil && !errors.Is(r.Err, validators.ErrDuplicate) && !errors.Is(r.Err, validators.ErrUnknown) {
				delete(s.witness.accused, p.accusation)
			}
		})
	}
}

// epochsAnswerable covers a stake's cooldown, at the shortest epoch.
const epochsAnswerable = 6
