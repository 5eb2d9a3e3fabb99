package replica

import (
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/ledger"
)

// maxPause is the longest wait before a duty that keeps failing is tried again.
const maxPause = 4 * time.Hour

// work is what a validator has in hand.
type work struct {
	alarm *loop.Alarm
	// tried holds the last attempt at each duty that is still owed.
	tried map[string]attempt
	// votes holds the vote signed in each round of each proposal, so that no other ever is.
	votes []ledger.Vote
}

type attempt struct {
	id envelope.ID
	at time.Time // the ledger's
	// pause grows with each attempt, or a step that is always refused would use up the key's allowance.
	pause time.Duration
}

// doDuties submits what is owed. A step that was refused is tried again once the
// ledger's time has moved.
func (s *Service) doDuties() {
	if s.Key == nil || s.rig.Closing() || s.silent() {
		return
	}
	s.sendProofs()
	tried, now := map[string]attempt{}, s.machine.Time()
	for name, duty := range s.machine.Work(s.Key, s.Counsel) {
		last, again := s.work.tried[name]
		if again && (s.holds(last.id) || now.Sub(last.at) <= last.pause) {
			tried[name] = last
			continue
		}
		step, err := duty()
		var id envelope.ID
		if vote, ok := step.(ledger.Vote); ok && err == nil {
			err = s.vote(vote)
		} else if step != nil && err == nil {
			id, err = s.send(step, func(ledger.Receipt) {})
		}
		if err != nil {
			s.rig.Log.Warn("a validator's duty failed", "duty", name, "error", err)
		}
		if step != nil && again {
			tried[name] = attempt{id, now, min(2*last.pause+time.Second, maxPause)}
		} else if step != nil {
			tried[name] = attempt{id: id, at: now}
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
