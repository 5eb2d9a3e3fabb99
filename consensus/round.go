package consensus

import (
	"slices"

	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
	"github.com/valence-go/valence/internal/faults"
)

// perSeat bounds the commitments, reveals and proposals kept from one arbiter
// in one round. Two are enough to convict it.
const perSeat = 2

// Round tallies one commit-reveal vote on roots that the caller supplies.
// An [Engine] runs one for each of its rounds. It is not safe for concurrent use.
type Round struct {
	committee *Committee
	number    uint64
	seats     []seat
	// committed and revealed count seats, whatever they voted for.
	committed, revealed int
	votes               map[wire.Hash]int
	certificate         *wire.Certificate
}

type seat struct {
	commitments []wire.Hash
	openings    []opening
}

// opening is a vote with a good signature. It counts once its commitment is held.
type opening struct {
	root, commitment wire.Hash
	signature        identity.Signature
	counted          bool
}

// NewRound returns an empty tally for the round with that number.
func (c *Committee) NewRound(number uint64) *Round {
	return &Round{committee: c, number: number, seats: make([]seat, c.size()), votes: map[wire.Hash]int{}}
}

// Commit records an arbiter's commitment. The caller has made sure who sent it.
func (r *Round) Commit(arbiter identity.ID, commitment Root) error {
	i, err := r.committee.seat(arbiter)
	if err != nil {
		return err
	}
	if err := r.seats[i].roomForCommitment(commitment); err != nil {
		return err
	}
	r.commit(i, commitment)
	return nil
}

// Reveal checks a vote against its signature and its commitment, and counts it.
// After [ErrCommitment] the vote is still kept as evidence, and counts if the commitment follows.
func (r *Round) Reveal(vote Vote, salt [32]byte) error {
	i, err := r.committee.seat(vote.Arbiter)
	switch {
	case err != nil:
		return err
	case vote.Round < r.number:
		return faults.Wrap(ErrStale, "round %d, not %d", vote.Round, r.number)
	case vote.Round > r.number:
		return faults.Wrap(ErrAhead, "round %d, not %d", vote.Round, r.number)
	case vote.RuleVersion != r.committee.RuleVersion():
		return ErrRuleVersion
	}
	o := opening{root: vote.Root, commitment: vote.Commitment(salt), signature: vote.Signature}
	if err := vote.Verify(r.committee.Network()); err != nil {
		return err
	}
	if err := r.seats[i].roomForOpening(o); err != nil {
		return err
	}
	r.reveal(i, o)
	if !slices.Contains(r.seats[i].commitments, o.commitment) {
		return ErrCommitment
	}
	return nil
}

// Committed reports whether a quorum has committed, which is the time to reveal.
func (r *Round) Committed() bool { return r.committed >= r.committee.quorum() }

// Level returns PENDING, SOFT or QUORUM. The higher levels take a chain of rounds.
func (r *Round) Level() Level {
	switch {
	case r.certificate != nil:
		return LevelQuorum
	case len(r.votes) > 0:
		return LevelSoft
	}
	return LevelPending
}

// Certificate returns the round's certificate, once a quorum has revealed one root.
func (r *Round) Certificate() (Certificate, bool) {
	if r.certificate == nil {
		return Certificate{}, false
	}
	return Certificate{*r.certificate}, true
}

// Votes returns every vote revealed, minority ones included, by arbiter.
func (r *Round) Votes() (votes []Vote) {
	for i, s := range r.seats {
		for k, o := range s.openings {
			if k == 0 || o.root != s.openings[0].root {
				votes = append(votes, Vote{r.committee.arbiters[i], r.number, o.root, r.committee.RuleVersion(), o.signature})
			}
		}
	}
	return votes
}

// Equivocations returns a proof against each arbiter that voted for two roots.
func (r *Round) Equivocations() (proofs []Equivocation) {
	for i := range r.seats {
		if evidence := r.conflict(i); evidence != nil {
			proofs = append(proofs, r.committee.equivocation(r.number, evidence, identity.ID{}))
		}
	}
	return proofs
}

// Unrevealed returns the arbiters that have committed and not revealed.
// Once the reveal phase is over, each has a liveness fault.
func (r *Round) Unrevealed() (arbiters []identity.ID) {
	for i := range r.seats {
		if r.seats[i].owing() {
			arbiters = append(arbiters, r.committee.arbiters[i])
		}
	}
	return arbiters
}

func (s *seat) owing() bool {
	return len(s.commitments) > 0 && !slices.ContainsFunc(s.openings, func(o opening) bool { return o.counted })
}

func (s *seat) roomForCommitment(commitment wire.Hash) error {
	switch {
	case slices.Contains(s.commitments, commitment):
		return ErrDuplicate
	case len(s.commitments) >= perSeat:
		return ErrLimit
	}
	return nil
}

// roomForOpening keeps a place for a second root, so that fresh salts cannot hide one.
func (s *seat) roomForOpening(o opening) error {
	roots, same := 0, 0
	for k, held := range s.openings {
		if held.root == o.root && held.commitment == o.commitment {
			return ErrDuplicate
		}
		if held.root == o.root {
			same++
		}
		if k == 0 || held.root != s.openings[0].root {
			roots++
		}
	}
	if roots >= perSeat || same >= perSeat {
		return ErrLimit
	}
	return nil
}

func (r *Round) commit(i int, commitment wire.Hash) {
	if len(r.seats[i].commitments) == 0 {
		r.committed++
	}
	r.seats[i].commitments = append(r.seats[i].commitments, commitment)
	r.count(i)
}

func (r *Round) reveal(i int, o opening) {
	if len(r.seats[i].openings) == 0 {
		r.revealed++
	}
	r.seats[i].openings = append(r.seats[i].openings, o)
	r.count(i)
}

// count tallies those of a seat's votes that now match a commitment, once per root.
func (r *Round) count(i int) {
	s := &r.seats[i]
	for k := range s.openings {
		o := &s.openings[k]
		if !slices.Contains(s.commitments, o.commitment) || s.voteFor(o.root) != nil {
			continue
		}
		o.counted = true
		if r.votes[o.root]++; r.votes[o.root] == r.committee.quorum() && r.certificate == nil {
			r.certify(o.root)
		}
	}
}

func (s *seat) voteFor(root wire.Hash) *opening {
	for k := range s.openings {
		if o := &s.openings[k]; o.counted && o.root == root {
			return o
		}
	}
	return nil
}

func (r *Round) certify(root wire.Hash) {
	r.certificate = &wire.Certificate{Ref: wire.Ref{Round: r.number, Root: root}, Shares: make([]wire.Share, 0, r.committee.quorum())}
	for i := range r.seats {
		if o := r.seats[i].voteFor(root); o != nil {
			r.certificate.Shares = append(r.certificate.Shares, wire.Share{Signer: i, Signature: o.signature})
		}
	}
}

// conflict finds two roots signed by one seat, among its reveals and the certificate.
func (r *Round) conflict(i int) *wire.Evidence {
	openings := r.seats[i].openings
	if len(openings) == 0 {
		return nil
	}
	first := openings[0]
	for _, o := range openings[1:] {
		if o.root != first.root {
			return r.committee.evidence(i, first.root, first.signature, o.root, o.signature)
		}
	}
	if c := r.certificate; c != nil && c.Root != first.root {
		if share := shareOf(c.Shares, i); share != nil {
			return r.committee.evidence(i, first.root, first.signature, c.Root, share.Signature)
		}
	}
	return nil
}

func (c *Committee) evidence(culprit int, a wire.Hash, signedA identity.Signature, b wire.Hash, signedB identity.Signature) *wire.Evidence {
	return &wire.Evidence{Culprit: culprit, Sides: [2]wire.Side{
		{Root: a, Rules: c.domain.Rules, Signature: signedA},
		{Root: b, Rules: c.domain.Rules, Signature: signedB},
	}}
}

func shareOf(shares []wire.Share, signer int) *wire.Share {
	k, found := slices.BinarySearchFunc(shares, signer, func(s wire.Share, signer int) int { return s.Signer - signer })
	if !found {
		return nil
	}
	return &shares[k]
}
