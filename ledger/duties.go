package ledger

import (
	"fmt"
	"iter"
	"slices"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/validators"
)

// Counsel is what a validator adds of its own to its duties. Either may be nil.
type Counsel struct {
	// Opinions gives the validator's view of up to 2,048 agents, once in an epoch.
	Opinions func() []Opinion
	// Review chooses the vote on a claim that meets every criterion. With an empty
	// choice it is asked again later. Nil approves.
	Review func(Claim) validators.Choice
}

// Duties names what the holder of a consensus key owes at present, but for its view.
// A node does these by itself.
func (s *State) Duties(key identity.ID) (names []string) {
	for name := range s.duties(key, nil, Counsel{}) {
		names = append(names, name)
	}
	return names
}

func (m machine) Work(key *identity.Key, counsel Counsel) iter.Seq2[string, func() (Step, error)] {
	return m.duties(key.ID(), key, counsel)
}

// duties needs the key only when a step is made.
func (s *State) duties(self identity.ID, key *identity.Key, counsel Counsel) iter.Seq2[string, func() (Step, error)] {
	return func(yield func(string, func() (Step, error)) bool) {
		d := &duties{State: s, key: key, self: self, counsel: counsel, yield: yield}
		d.draw()
		d.handoff()
		if d.Set().Has(d.self) {
			d.routine()
			d.absences()
			d.votes()
		}
	}
}

type duties struct {
	*State
	key     *identity.Key
	self    identity.ID
	counsel Counsel
	yield   func(string, func() (Step, error)) bool
	stopped bool
}

func (d *duties) owe(owed bool, name string, step func() (Step, error)) {
	if owed && !d.stopped {
		d.stopped = !d.yield(fmt.Sprintf("%d/%s", d.Epoch(), name), step)
	}
}

func (d *duties) draw() {
	draw, open := d.epoch.Draw()
	stands := slices.ContainsFunc(draw.Candidates, func(c validators.Candidate) bool { return c.ID == d.self })
	d.owe(open && stands && !slices.Contains(d.head.Ticketed, d.self), "ticket", func() (Step, error) {
		ticket, err := validators.NewTicket(d.key, draw.Seed)
		return publish{ticket}, err
	})
}

func (d *duties) handoff() {
	t, open := d.epoch.Transition()
	if !open {
		return
	}
	mine := func(e validators.Endorsement) bool { return e.Signer == d.self }
	d.owe(d.Set().Has(d.self) && !slices.ContainsFunc(t.Signatures, mine), "handoff", func() (Step, error) {
		signature, err := t.Handoff.Sign(d.key)
		return handOff{signature}, err
	})
	d.owe(t.Handoff.Incoming.Has(d.self) && !slices.ContainsFunc(t.Acknowledgments, mine), "acknowledgment", func() (Step, error) {
		receipt, err := t.Handoff.Acknowledge(d.key)
		return acknowledge{receipt}, err
	})
}

func (d *duties) routine() {
	d.owe(d.Epoch() > 0 && d.endorsements[d.self] == nil, "endorsement", func() (Step, error) { return endorse{d.Epoch(), d.opening()}, nil })
	d.owe(!slices.Contains(d.head.Present, d.self), fmt.Sprint("watch/", d.head.Watch), func() (Step, error) {
		return attend{d.Epoch(), d.head.Watch, d.opening().Hash}, nil
	})
	// A view waits for the second watch, so that a node that has just started has met its peers.
	_, given := d.views[d.self]
	d.owe(!given && d.counsel.Opinions != nil && d.head.Watch > 0 && d.epoch.Phase() == validators.PhaseRegistering, "view", func() (Step, error) {
		opinions := d.counsel.Opinions()
		return view{d.Epoch(), opinions[:min(len(opinions), maxOpinions)]}, nil
	})
}

// absent reads the record that an epoch's handoff fixes, and reports whether there is one yet.
func (s *State) absent(epoch uint64) (absentees []identity.ID, handoff validators.Handoff, fixed bool) {
	t, fixed := s.epoch.Transition()
	if epoch < s.Epoch() {
		t, fixed = s.transitions[epoch], true
	} else if epoch > s.Epoch() {
		return nil, handoff, false
	}
	for _, p := range t.Handoff.Performance {
		if p.Rounds > 0 && !p.Availability().Met() {
			absentees = append(absentees, p.Validator)
		}
	}
	return absentees, t.Handoff, fixed
}

func (d *duties) absences() {
	absentees, handoff, _ := d.absent(d.Epoch())
	for _, id := range absentees {
		stake, _ := d.stakes.Stake(id)
		d.owe(id != d.self && stake.Amount > 0 && !d.reportedAbsent(id, d.Epoch()), "report/"+id.String(), func() (Step, error) {
			return Report{id, validators.OffenceUnavailability, d.Epoch(), handoff.Hash()}, nil
		})
	}
	for _, c := range d.stakes.Cases() {
		if c.Offence != validators.OffenceUnavailability || c.Status == validators.CaseConfirmed || c.Accused == d.self {
			continue
		}
		absentees, _, fixed := d.absent(c.Epoch)
		voted := slices.Contains(c.Guilty, d.self) || slices.Contains(c.Innocent, d.self)
		d.owe(fixed && !voted, fmt.Sprintf("case/%v/%s", c.ID, c.Status), func() (Step, error) {
			judgement, err := validators.Judgement{
				Network: d.network, Case: c.ID, Appeal: c.Status == validators.CaseAppealed, Guilty: slices.Contains(absentees, c.Accused),
			}.Sign(d.key)
			return Judge{judgement}, err
		})
	}
}

func (d *duties) votes() {
	for _, content := range sortedHashes(d.ballots) {
		b := d.ballots[content]
		blank := b.Vote.Ballot(validators.Reject, validators.Findings{}, d.head.Time)
		open := b.Vote.Outcome() != validators.OutcomeDeferred && !d.epoch.Paused()
		d.owe(open && !b.voted(d.self), fmt.Sprintf("vote/%v/%d", blank.Proposal, blank.Round), func() (Step, error) { return d.vote(b, blank) })
	}
}

func (d *duties) vote(b *ballot, vote validators.Vote) (Step, error) {
	claim := b.Claim
	if passed(d.Verdict(federation.L4, claim.Beliefs...)) == nil {
		vote.Choice = validators.Approve
		vote.Findings = validators.Findings{IndependenceVerified: true, EvidenceChainsTraced: true, RequirementsMet: true}
		if d.counsel.Review != nil {
			vote.Choice = d.counsel.Review(claim.clone())
		}
	}
	if vote.Choice == "" || b.Vote.Outcome() == validators.OutcomeElevated && vote.Choice != validators.Approve {
		return nil, nil
	}
	vote, err := vote.Sign(d.key)
	return Vote{claim.Content, vote}, err
}
