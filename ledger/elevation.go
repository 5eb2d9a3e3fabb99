package ledger

import (
	"crypto/sha256"
	"slices"
	"time"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/validators"
)

const (
	// proposalStake is what a frivolous L4 proposal costs.
	proposalStake = fixed.One / 20
	maxBallots    = 256
	// maxCrossings is how many changes of set an undecided vote outlasts.
	maxCrossings = 3
	// respite follows a vote. Within it a second proposal could have the id of the
	// first, whose votes anyone could then send again.
	respite = validators.VotingPeriod
)

// Claim is what some federations agree on.
type Claim struct {
	Content federation.Hash       `json:"content"`
	Domain  string                `json:"domain"`
	Beliefs []federation.BeliefID `json:"beliefs"`
}

// digest is what the validators' votes name, so that they cover the whole claim.
func (c Claim) digest() string {
	data := payload.AppendPart(append([]byte("valence/ledger/1/claim\x00"), c.Content[:]...), []byte(c.Domain))
	for _, id := range c.Beliefs {
		data = payload.AppendPart(data, []byte(id))
	}
	return Hash(sha256.Sum256(data)).String()
}

func (c Claim) clone() Claim {
	c.Beliefs = slices.Clone(c.Beliefs)
	return c
}

type ballot struct {
	Claim     Claim                 `json:"claim"`
	Vote      *validators.Elevation `json:"vote"`
	Crossings int                   `json:"crossings"`
	// Seconds are approvals that came after the quorum. The first to answer may
	// stand for too few federations, and these make up for it.
	Seconds []validators.Vote `json:"seconds"`
}

func (b *ballot) voted(id identity.ID) bool {
	return slices.ContainsFunc(append(b.Vote.Votes(), b.Seconds...), func(v validators.Vote) bool { return v.Signer == id })
}

// certificate returns all approvals with any more, and false until there is a quorum.
func (b *ballot) certificate(more ...validators.Vote) (validators.Certificate, bool) {
	c, approved := b.Vote.Certificate()
	c.Votes = slices.Concat(c.Votes, b.Seconds, more)
	slices.SortFunc(c.Votes, func(a, b validators.Vote) int { return a.Signer.Compare(b.Signer) })
	return c, approved
}

func (s *State) addVote(b *ballot, v validators.Vote) error {
	certificate, approved := b.certificate(v)
	switch {
	case !approved:
		return b.Vote.AddVote(s.epoch, v, s.head.Time)
	case b.voted(v.Signer):
		return ErrRepeated
	}
	err := certificate.Verify(s.Set())
	if err == nil {
		v.At = v.At.UTC().Truncate(time.Millisecond) // as it was signed
		b.Seconds = append(b.Seconds, v)
	}
	return err
}

// Verdict tests beliefs against every criterion of a level. For L4 it supposes that
// all validators approve.
func (s *State) Verdict(level federation.Level, beliefs ...federation.BeliefID) (federation.Verdict, error) {
	return s.registry.Judge(s.claim(level, beliefs, s.Set().IDs()))
}

func (s *State) claim(level federation.Level, beliefs []federation.BeliefID, approvers []identity.ID) federation.Claim {
	return federation.Claim{Level: level, Beliefs: beliefs, Validators: s.Set().IDs(), Approvers: approvers}
}

func passed(verdict federation.Verdict, err error) error {
	if err != nil {
		return err
	}
	return verdict.Err()
}

// elevate judges first, since the registry would count a failure as an attempt.
func (s *State) elevate(claim federation.Claim) error {
	if s.epoch.Paused() {
		return validators.ErrPaused
	}
	if err := passed(s.registry.Judge(claim)); err != nil {
		return err
	}
	_, effects, err := s.registry.Elevate(claim)
	if err != nil {
		return err
	}
	s.suffer(effects)
	belief, _ := s.registry.Belief(claim.Beliefs[0]) // Elevate has found it
	elevation, _ := s.registry.Elevation(belief.Content, claim.Level)
	s.emit(Elevated{elevation})
	return nil
}

// Elevate raises beliefs of one content to L3. That takes no vote, and a refusal
// lists every criterion that is not met.
type Elevate struct {
	Beliefs []federation.BeliefID `json:"beliefs"`
}

func (e Elevate) apply(s *State, _ *Transaction) error {
	return s.elevate(s.claim(federation.L3, e.Beliefs, nil))
}

// Propose puts beliefs that meet the criteria of L4 to the validators. It locks
// 0.05 of the sender's reputation until the vote ends. The same content then waits
// 48 hours before it can be proposed again.
type Propose struct {
	Beliefs []federation.BeliefID `json:"beliefs"`
}

func (p Propose) apply(s *State, tx *Transaction) error {
	if err := passed(s.Verdict(federation.L4, p.Beliefs...)); err != nil {
		return err
	}
	belief, _ := s.registry.Belief(p.Beliefs[0]) // the verdict has found it
	claim, content := Claim{belief.Content, belief.Domain, slices.Sorted(slices.Values(p.Beliefs))}, Hash(belief.Content)
	proposer, _ := s.Account(tx.From())
	switch free := proposer.Reputation - proposer.Locked; {
	case s.ballots[content] != nil || s.stands(belief.Content):
		return faults.Wrap(ErrRepeated, "the content is at L4, or under vote")
	case !s.closed[content].IsZero():
		return faults.Wrap(ErrForbidden, "the last vote on the content bars another until %s", s.closed[content].Add(respite).Format(time.RFC3339))
	case len(s.ballots) >= maxBallots:
		return faults.Wrap(ErrLimit, "%d votes are open", maxBallots)
	case free < proposalStake:
		return faults.Wrap(ErrForbidden, "unlocked reputation %v, needs %v", free, proposalStake)
	}
	vote, err := validators.Propose(s.epoch, validators.Proposal{
		Network: s.network, Belief: claim.digest(), Proposer: tx.From(), Stake: proposalStake, At: s.head.Time,
		Requirements: validators.Requirements{
			IndependentDomains: true, IndependenceScore: true, MinimumAge: true, VerificationCount: true, NoActiveChallenges: true,
		},
	}, s.head.Time)
	if err != nil {
		return err
	}
	s.ballots[content] = &ballot{Claim: claim, Vote: vote}
	s.touch(ballotPrefix + content.String())
	s.account(tx.From()).Pledged += proposalStake
	s.inform(tx.From())
	return nil
}

func (s *State) stands(content federation.Hash) bool {
	elevation, err := s.registry.Elevation(content, federation.L4)
	return err == nil && !elevation.Reversed
}

// Vote is a validator's choice on the L4 proposal for some content. A node sends
// its own, as [Counsel] chooses: one signed by hand as well could cost the stake.
type Vote struct {
	Content federation.Hash `json:"content"`
	Vote    validators.Vote `json:"vote"`
}

func (v Vote) apply(s *State, _ *Transaction) error {
	b := s.ballots[Hash(v.Content)]
	if b == nil {
		return faults.Wrap(ErrUnknown, "no vote is open on %v", v.Content)
	}
	if err := s.addVote(b, v.Vote); err != nil {
		return err
	}
	s.settle(b)
	return nil
}

func (s *State) advanceBallots() error {
	for content, at := range s.closed {
		if s.head.Time.Sub(at) >= respite {
			delete(s.closed, content)
			s.touch(closedPrefix + content.String())
		}
	}
	for _, content := range sortedHashes(s.ballots) {
		b := s.ballots[content]
		crossing, err := b.Vote.Advance(s.epoch, s.head.Time)
		if err != nil {
			return err
		}
		if crossing != "" {
			b.Crossings++
			s.emit(Crossed{b.Claim.Content, crossing})
		}
		s.settle(b)
	}
	return nil
}

// settle saves a ballot that may have changed, and ends it if it has an outcome.
func (s *State) settle(b *ballot) {
	content, proposal := Hash(b.Claim.Content), b.Vote.Proposal()
	s.touch(ballotPrefix + content.String())
	switch certificate, approved := b.certificate(); {
	case approved && s.awaitsSeconds(b, certificate):
		return
	case approved:
		s.carry(b.Claim, certificate)
	case b.Vote.Outcome() == validators.OutcomeRejected:
		s.emit(Declined{b.Claim.Content, "a quorum rejected it"})
	case b.Crossings > maxCrossings:
		s.emit(Declined{b.Claim.Content, "no set reached a decision"})
	default:
		return
	}
	delete(s.ballots, content)
	s.closed[content] = s.head.Time
	s.touch(closedPrefix + content.String())
	s.account(proposal.Proposer).Pledged -= proposal.Stake
	if s.inform(proposal.Proposer); b.Vote.Frivolous() {
		s.adjust(proposal.Proposer, -proposal.Stake)
	}
}

func (s *State) approvedClaim(claim Claim, certificate validators.Certificate) federation.Claim {
	var approvers []identity.ID
	for _, v := range certificate.Votes {
		approvers = append(approvers, v.Signer)
	}
	return s.claim(federation.L4, claim.Beliefs, approvers)
}

// awaitsSeconds reports whether more approvers would let a claim pass, and may still come.
func (s *State) awaitsSeconds(b *ballot, certificate validators.Certificate) bool {
	return certificate.Epoch == s.Epoch() && s.head.Time.Before(b.Vote.Deadline().Add(validators.VotingPeriod)) &&
		passed(s.registry.Judge(s.approvedClaim(b.Claim, certificate))) != nil && passed(s.Verdict(federation.L4, b.Claim.Beliefs...)) == nil
}

// carry elevates an approved claim, if it still meets the criteria with these approvers.
func (s *State) carry(claim Claim, certificate validators.Certificate) {
	if err := s.elevate(s.approvedClaim(claim, certificate)); err != nil {
		s.emit(Declined{claim.Content, err.Error()})
		return
	}
	s.head.Elevations++
	s.proofs[Hash(claim.Content)] = &approval{claim, certificate}
	s.touch(proofPrefix + claim.Content.String())
}
