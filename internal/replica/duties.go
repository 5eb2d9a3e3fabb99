package replica

import (
	"encoding/json"
	"errors"
	"maps"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/journal"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

const votesKey = "ledger/votes"

// work is what a validator has in hand.
type work struct {
	alarm *loop.Alarm
	// tried holds the last attempt at each duty that is still owed.
	tried map[string]attempt
	// accused holds those against whom a proof is on its way.
	accused map[accusation]bool
	// votes holds the vote signed in each round of each proposal, so that no other ever is.
	votes []ledger.Vote
}

type attempt struct {
	id envelope.ID
	at time.Time // the ledger's
}

type accusation struct {
	culprit identity.ID
	epoch   uint64
}

func (s *Service) loadVotes() error {
	s.work.accused = map[accusation]bool{}
	return journal.LoadJSON(s.rig.Store, votesKey, &s.work.votes)
}

// doDuties submits what is owed. A step that was refused is tried again once the
// ledger's time has moved.
func (s *Service) doDuties() {
	if s.Key == nil || s.rig.Closing() || s.silent() {
		return
	}
	tried, now := map[string]attempt{}, s.machine.Time()
	for _, duty := range s.machine.Duties(s.Key, s.Counsel) {
		if last, again := s.work.tried[duty.Name]; again && (s.holds(last.id) || last.at.Equal(now)) {
			tried[duty.Name] = last
			continue
		}
		step, err := duty.Step()
		var id envelope.ID
		if vote, ok := step.(ledger.Vote); ok && err == nil {
			err = s.vote(vote)
		} else if step != nil && err == nil {
			id, err = s.send(step, func(ledger.Receipt) {})
		}
		if err != nil {
			s.rig.Log.Warn("a validator's duty failed", "duty", duty.Name, "error", err)
		}
		if step != nil {
			tried[duty.Name] = attempt{id, now}
		}
	}
	s.work.tried = tried
}

// send dates a step by the ledger's time, so a wrong clock cannot make it expire.
func (s *Service) send(step ledger.Step, done func(ledger.Receipt)) (envelope.ID, error) {
	tx, err := ledger.NewTransaction(s.machine.Network(), s.Key, s.machine.Time(), step)
	if err != nil {
		return envelope.ID{}, err
	}
	s.Submit(tx, done)
	return tx.ID(), nil
}

// vote saves a vote and then sends it. If one was saved for the round, that one goes.
func (s *Service) vote(vote ledger.Vote) error {
	var kept []ledger.Vote
	for _, old := range s.work.votes {
		switch same := old.Vote.Proposal == vote.Vote.Proposal && old.Vote.Round == vote.Vote.Round; {
		case same && old.Vote.Epoch == vote.Vote.Epoch:
			vote = old
		case same: // an inherited round, in which the first vote never arrived
			vote.Vote.Choice, vote.Vote.Findings = old.Vote.Choice, old.Vote.Findings
		case old.Vote.Epoch+votesKeptFor >= vote.Vote.Epoch:
			kept = append(kept, old)
		}
	}
	var err error
	if vote.Vote, err = vote.Vote.Sign(s.Key); err != nil {
		return err
	}
	s.work.votes = append(kept, vote)
	data, err := json.Marshal(s.work.votes)
	if err != nil {
		return err
	}
	s.rig.Journal.Append(votesKey, data, func(err error) {
		if err == nil {
			_, _ = s.send(vote, func(ledger.Receipt) {}) // the duty stays listed if this fails
		}
	})
	return nil
}

// votesKeptFor is the number of epochs after which no proposal is still open.
const votesKeptFor = 5

// accuse submits a proof, unless one against the same validator has settled the matter.
func (s *Service) accuse(proof ledger.ProveEquivocation) {
	key := accusation{proof.Proof.A.Arbiter, proof.Epoch}
	if s.work.accused[key] {
		return
	}
	maps.DeleteFunc(s.work.accused, func(a accusation, _ bool) bool { return a.epoch+1 < key.epoch })
	s.work.accused[key] = true
	_, _ = s.send(proof, func(r ledger.Receipt) { // a proof that the engine has checked always encodes
		if r.Err != nil && !errors.Is(r.Err, validators.ErrDuplicate) && !errors.Is(r.Err, validators.ErrNotFound) {
			delete(s.work.accused, key)
		}
	})
}
