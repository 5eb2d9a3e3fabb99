package consensus

import (
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// Status is where an engine stands.
type Status struct {
	Round, Epoch uint64
	View         int
	Leader       identity.ID
	// Certified is the highest round at QUORUM, and Hard the highest at HARD.
	Certified, Hard Ref
	// Absolute is the round up to which the HARD chain is ABSOLUTE.
	Absolute uint64
	// Time is the anchored time of Hard.
	Time time.Time
	// Voted is this arbiter's last vote.
	Voted Ref
	// Silent is true while the arbiter waits for Config.SilentUntil.
	Silent bool
	// Clock is the Lamport clock.
	Clock uint64

	Fork               Root
	Neighbours, Fanout int
	// Offered is the number of messages that an IHAVE would list.
	Offered int
	// Refusals has an entry for each reason that has occurred since the engine was made.
	Refusals []Refusal

	// Culprits are the arbiters proven to have equivocated.
	Culprits []identity.ID
	// Halted is nil unless the engine has seen more than f faults.
	Halted *Halted
	// Stopped is nil, or wraps [ErrStopped] and the cause.
	Stopped error
}

// Status returns where the engine stands.
func (e *Engine) Status() Status {
	s := Status{
		Round: e.round, Epoch: e.params.epoch(e.round), View: e.view, Leader: e.committee.arbiters[e.leader(e.view)],
		Certified: refOf(e.high.Ref), Hard: refOf(e.hard.ref), Absolute: e.absolute, Time: anchoredTime(e.hard.Time),
		Voted: Ref{e.voted, e.ballot.Root}, Silent: e.silent(), Clock: e.clock,
		Fork: e.fork, Neighbours: len(e.gossip.neighbours), Fanout: e.fanout(), Offered: len(e.gossip.pool),
		Culprits: e.culpritIDs(), Halted: e.halted(), Stopped: e.stopped,
	}
	for i, count := range e.refused {
		if count > 0 {
			s.Refusals = append(s.Refusals, Refusal{reasons[i], count})
		}
	}
	return s
}

// Finality is what an engine knows of one round.
type Finality struct {
	Level Level
	// Root is the certified root or, below QUORUM, the first one voted for or proposed.
	Root Root
	// PassedOver is set once the HARD chain has gone past the round without it.
	// Its level will not rise to HARD.
	PassedOver bool
	// Block is nil unless the round is certified and its payload is held.
	Block *Block
	// Votes are those of the certificate, then any others that are still retained.
	Votes []Vote
	// Proofs are the stored proofs of equivocation in the round.
	Proofs []Equivocation
}

// Finality looks a round up, in memory and in the store. Call it when every
// [Output] so far has been written. It fails only if the engine has stopped.
func (e *Engine) Finality(round uint64) (Finality, error) {
	var f Finality
	for _, o := range slices.Backward(e.offers) {
		if o.Round == round && o.rightful {
			f.Root = o.ref.Root
		}
	}
	r := e.rounds[round]
	if r != nil && r.soft != nil {
		f.Level, f.Root = LevelSoft, *r.soft
	}
	if c := e.certificateOf(round); c != nil {
		e.describeCertified(&f, *c)
	}
	if r != nil {
		for _, vote := range r.Votes() {
			if !slices.ContainsFunc(f.Votes, func(v Vote) bool { return v.Arbiter == vote.Arbiter && v.Root == vote.Root }) {
				f.Votes = append(f.Votes, vote)
			}
		}
	}
	f.PassedOver = round <= e.hard.Round && f.Level < LevelHard
	err := e.store.Scan(e.roundKey(keyProof, round, nil), func(key string, value []byte) error {
		return parse(key, value, func(r *wire.Reader) {
			var submitter identity.ID
			evidence := r.Evidence()
			r.Fixed(submitter[:])
			if r.Require(evidence.Culprit < e.committee.size()); r.End() == nil {
				f.Proofs = append(f.Proofs, e.committee.equivocation(round, &evidence, submitter))
			}
		})
	})
	if err != nil {
		e.Stop(err)
	}
	if e.stopped != nil {
		return Finality{}, e.stopped
	}
	return f, nil
}

func (e *Engine) describeCertified(f *Finality, c wire.Certificate) {
	f.Level, f.Root = LevelQuorum, c.Root
	for _, share := range c.Shares {
		f.Votes = append(f.Votes, Vote{e.committee.arbiters[share.Signer], c.Round, c.Root, e.domain.Rules, share.Signature})
	}
	if c.Round == e.origin.Round {
		f.Level = LevelHard
		return
	}
	if c.Round > e.hard.Round {
		if b := e.node(c.Ref); b != nil {
			f.Block = new(e.block(&b.Block, c))
		}
		return
	}
	if link := e.archived(c.Round); link != nil && link.Block.Round == c.Round {
		f.Level, f.Block = LevelHard, new(e.block(&link.Block, c))
		if c.Round <= e.absolute {
			f.Level = LevelAbsolute
		}
	}
}
