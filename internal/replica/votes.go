package replica

import (
	"encoding/json"

	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/journal"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/storage"
)

const votesKey = "ledger/votes"

type savedVotes struct {
	Version int           `json:"version"`
	Votes   []ledger.Vote `json:"votes"`
}

func (s *Service) loadVotes() error {
	saved := savedVotes{Version: format}
	if err := journal.LoadJSON(s.rig.Store, votesKey, &saved); err != nil {
		return err
	}
	if saved.Version > format {
		return faults.Wrap(storage.ErrNewerFormat, "the saved votes are of version %d", saved.Version)
	}
	s.work.votes = saved.Votes
	return nil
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
	data, err := json.Marshal(savedVotes{format, s.work.votes})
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
