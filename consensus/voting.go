package consensus

import (
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

// safety is what an arbiter must not forget. It is stored before anything that depends on it is sent.
type safety struct {
	round uint64
	view  int
	clock uint64
	// high is the highest certificate, and closure the latest closure.
	high    wire.Certificate
	closure wire.Closure
	// voted is the last round voted in, and ballot that vote with its salt.
	voted  uint64
	ballot wire.Reveal
	// closed is the last round in which this arbiter promised not to vote.
	closed uint64
	// proposed and left count this round's views up to the last one in which this
	// arbiter proposed, and the last that it asked to leave, for reason.
	proposed, left int
	reason         Reason
}

// record is a round's tally with what the engine keeps beside it.
type record struct {
	*Round
	uncheckedCommits, uncheckedReveals int
	notes                              []note
	// soft is the first root that a vote was seen for.
	soft *wire.Hash
	// quorum is set once the engine has acted on the certificate.
	quorum bool
}

// note is what the engine knows about one arbiter in one round, beyond its votes.
type note struct {
	// via is the neighbour that brought the commitment, and so the one to ask for the reveal.
	via    identity.ID
	reveal []byte
	// settled is set by a reveal that came after the certificate, and proven by a proof of equivocation.
	settled, proven bool
}

func (e *Engine) retained(round uint64) bool {
	return round > e.origin.Round && round+e.params.retention() >= e.round
}

// record returns the record of a round that is retained or a little ahead.
func (e *Engine) record(round uint64) *record {
	r := e.rounds[round]
	if r == nil {
		r = &record{Round: e.committee.NewRound(round), notes: make([]note, e.committee.size())}
		e.rounds[round] = r
	}
	return r
}

// oldest is the first round that is retained.
func (e *Engine) oldest() uint64 {
	return max(e.origin.Round+1, e.round-min(e.round, e.params.retention()))
}

// enter moves on to a later round.
func (e *Engine) enter(round uint64) {
	if round <= e.round || !e.running() {
		return
	}
	from, first := e.round, e.oldest()
	e.round, e.view, e.proposed, e.left = round, 0, 0, 0
	e.dirty.safety = true
	e.watchRounds(from, round)
	for old := first; old < min(e.oldest(), from+lookahead+1); old++ {
		delete(e.rounds, old)
	}
	e.offers = slices.DeleteFunc(e.offers, func(o *offer) bool { return o.Round+offerRounds < round })
	e.turnGossip()
	e.startView()
	e.publishAnchor()
}

// resume starts the timers of a new engine, and says again what it last said.
func (e *Engine) resume() {
	e.turnGossip()
	e.anchors.next = e.params.epoch(e.round) + 1
	if e.round == e.origin.Round+1 {
		e.anchors.next = 0
	}
	e.forkAt = e.now.Add(e.params.ForkAfter)
	e.startView()
	e.resumeDocket()
	if !e.signing() {
		return
	}
	if e.retained(e.voted) {
		e.commit()
	}
	if e.closed == e.round || e.left > e.view {
		e.publishWish()
	} else if e.proposed > e.view && e.voted < e.round {
		// Its proposal is lost and it may not make another, so there is nothing to wait for.
		e.complain(ReasonTimeout, false)
	}
}

// vote signs the one vote of this round, for a block that has passed every check.
func (e *Engine) vote(b *node) {
	e.voted = b.Round
	e.ballot = wire.Reveal{Root: b.ref.Root, Vote: e.sign(e.domain.Vote(b.ref)), Salt: e.derive("salt", b.ref)}
	e.dirty.safety = true
	e.keep(b)
	e.markSoft(e.record(b.Round), b.ref.Root)
	e.commit()
}

func (e *Engine) commit() {
	e.revealAt = e.now.Add(e.params.CommitPhase)
	if e.voted == e.round && e.closed < e.round {
		e.giveUpAt = e.now.Add(e.grown(e.params.CommitPhase + e.params.RevealPhase))
	}
	e.publish(e.voted, &wire.Commit{Hash: e.ballot.Commitment()})
}

// revealIfDue reveals on a quorum of commitments, at the phase's end, or once the round is over.
func (e *Engine) revealIfDue() bool {
	if e.revealAt.IsZero() || e.voted == e.round && !e.due(e.revealAt) && !e.record(e.round).Committed() {
		return false
	}
	e.revealAt = time.Time{}
	ballot := e.ballot
	e.publish(e.voted, &ballot)
	return true
}

func (e *Engine) admitCommit(p *parcel, commit *wire.Commit) error {
	r := e.record(p.Round)
	if r.certificate != nil {
		return ErrDuplicate
	}
	return r.seats[p.Sender].roomForCommitment(commit.Hash)
}

func (e *Engine) acceptCommit(p *parcel, commit *wire.Commit) {
	r := e.record(p.Round)
	r.notes[p.Sender].via = p.from
	r.commit(p.Sender, commit.Hash)
	e.share(p)
	e.tallied(r)
}

func (e *Engine) admitReveal(p *parcel, reveal *wire.Reveal) error {
	r := e.record(p.Round)
	s := &r.seats[p.Sender]
	if c := r.certificate; c != nil && c.Root == reveal.Root && (len(s.openings) == 0 || s.openings[0].root == c.Root) {
		// One more vote for a certified root is not worth a signature check. Only
		// its author knew the salt, so it still settles the commitment.
		own := p.Sender == e.self && p.from.IsZero()
		if n := &r.notes[p.Sender]; !n.settled && (own || slices.Contains(s.commitments, reveal.Commitment())) {
			n.reveal, n.settled = p.data, true
		}
		return ErrDuplicate
	}
	return s.roomForOpening(opening{root: reveal.Root, commitment: reveal.Commitment()})
}

func (e *Engine) acceptReveal(p *parcel, reveal *wire.Reveal) {
	r := e.record(p.Round)
	r.reveal(p.Sender, opening{root: reveal.Root, commitment: reveal.Commitment(), signature: reveal.Vote})
	r.notes[p.Sender].reveal = p.data
	e.share(p)
	e.markSoft(r, reveal.Root)
	e.accuse(p.Round, r.conflict(p.Sender))
	e.tallied(r)
}

func (e *Engine) markSoft(r *record, root wire.Hash) {
	if r.soft == nil && !r.quorum && r.number > e.hard.Round {
		r.soft = &root
		e.emit(Reached{Ref{r.number, root}, LevelSoft})
	}
}

func (e *Engine) tallied(r *record) {
	if r.certificate != nil && !r.quorum {
		e.certified(*r.certificate)
	}
}
