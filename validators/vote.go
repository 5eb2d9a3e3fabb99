package validators

import (
	"cmp"
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	maxConcerns    = 8
	maxConcernSize = 256
)

// Requirements is the proposer's check of a belief against the criteria for L4.
type Requirements struct {
	IndependentDomains bool `json:"independent_domains"`
	IndependenceScore  bool `json:"independence_score"`
	MinimumAge         bool `json:"minimum_age"`
	VerificationCount  bool `json:"verification_count"`
	NoActiveChallenges bool `json:"no_active_challenges"`
}

func (r Requirements) verdict() Verdict {
	return Verdict{
		holds("independent domains", r.IndependentDomains),
		holds("independence score", r.IndependenceScore),
		holds("minimum age", r.MinimumAge),
		holds("verification count", r.VerificationCount),
		holds("freedom from challenges", r.NoActiveChallenges),
	}
}

// Proposal asks the validators to elevate a belief to L4. Any agent may make one.
type Proposal struct {
	Network  Hash        `json:"network"`
	Belief   string      `json:"belief"`
	Proposer identity.ID `json:"proposer"`
	// Stake is what the host has locked of the proposer's, against a frivolous proposal.
	Stake        fixed.Value  `json:"stake"`
	At           time.Time    `json:"at"`
	Requirements Requirements `json:"requirements"`
}

// ID names the proposal.
func (p Proposal) ID() Hash {
	m := newMessage("proposal", p.Network).text(p.Belief).raw(p.Proposer).int(int64(p.Stake)).time(p.At)
	for _, c := range p.Requirements.verdict() {
		m = m.flag(c.Met())
	}
	return m.hash()
}

func (p Proposal) check() error {
	return faults.Join(
		checkText("belief id", p.Belief, 1, maxName),
		need(!p.Proposer.IsZero(), "it has no proposer"),
		within("proposer's stake", p.Stake, 1, fixed.One),
		checkTime("proposal", p.At),
		p.Requirements.verdict().err(ErrNotEligible),
	)
}

// Choice is what a validator votes.
type Choice string

// The choices.
const (
	Approve Choice = "approve"
	Reject  Choice = "reject"
	Abstain Choice = "abstain"
)

// Findings is a validator's report of its own checks. An approval needs all three to hold.
type Findings struct {
	IndependenceVerified bool `json:"independence_verified"`
	EvidenceChainsTraced bool `json:"evidence_chains_traced"`
	RequirementsMet      bool `json:"requirements_met"`
	// Concerns is at most 8 texts of 256 bytes.
	Concerns []string `json:"concerns,omitempty"`
}

// Vote is a validator's signed choice on a proposal. [Elevation.Ballot] starts one.
type Vote struct {
	Network  Hash `json:"network"`
	Proposal Hash `json:"proposal"`
	// Round counts the times that the vote has started again.
	Round uint32 `json:"round"`
	// Epoch is the one in which the vote is cast, and for which its signer's stake answers.
	Epoch    uint64    `json:"epoch"`
	Choice   Choice    `json:"choice"`
	Findings Findings  `json:"findings"`
	At       time.Time `json:"at"`
	Endorsement
}

// Sign returns the vote with the key as its voter. Signing two choices in one
// round costs the whole stake, so save a vote before sending it.
func (v Vote) Sign(key identity.Signer) (Vote, error) {
	v = v.clone()
	if err := v.check(); err != nil {
		return Vote{}, err
	}
	var err error
	v.Endorsement, err = v.message().sign(key)
	return v, err
}

// Verify checks the vote's form and signature, but not that its signer has a seat.
func (v Vote) Verify() error {
	if err := v.check(); err != nil {
		return err
	}
	return v.message().verify(v.Endorsement)
}

func (v Vote) message() message {
	f := v.Findings
	return newMessage("vote", v.Network).raw(v.Proposal).uint(uint64(v.Round)).uint(v.Epoch).text(string(v.Choice)).
		flag(f.IndependenceVerified).flag(f.EvidenceChainsTraced).flag(f.RequirementsMet).texts(f.Concerns).time(v.At)
}

func (v Vote) clone() Vote {
	v.At, v.Findings.Concerns = stamp(v.At), append([]string(nil), v.Findings.Concerns...)
	return v
}

func (v Vote) check() error {
	if v.Choice != Approve && v.Choice != Reject && v.Choice != Abstain {
		return unknown("choice", v.Choice)
	}
	f := v.Findings
	var concerns error
	for _, text := range f.Concerns {
		concerns = cmp.Or(concerns, checkText("concern", text, 1, maxConcernSize))
	}
	return faults.Join(
		need(v.Choice != Approve || f.IndependenceVerified && f.EvidenceChainsTraced && f.RequirementsMet,
			"it approves against its own findings"),
		within("number of concerns", len(f.Concerns), 0, maxConcerns),
		concerns,
		checkTime("vote", v.At),
	)
}

// countsIn reports whether the vote is from the set's epoch, or inherited from the one before.
func (v Vote) countsIn(set Set) bool { return v.Epoch <= set.Epoch && set.Epoch-v.Epoch <= 1 }

func byVoter(a, b Vote) int { return a.Signer.Compare(b.Signer) }

func cloneVotes(list []Vote) []Vote {
	list = slices.Clone(list)
	for i, v := range list {
		list[i] = v.clone()
	}
	return list
}

// Certificate shows that a quorum of one set approved a proposal.
type Certificate struct {
	Proposal Proposal `json:"proposal"`
	// Epoch is that of the set against which to verify it.
	Epoch uint64 `json:"epoch"`
	Votes []Vote `json:"votes"`
}

// Verify checks the certificate against the set of its epoch.
func (c Certificate) Verify(set Set) error {
	if c.Proposal.Network != set.Network {
		return ErrNetwork
	}
	err := faults.Join(
		set.check(), c.Proposal.check(),
		need(c.Epoch == set.Epoch, "the certificate is of epoch %d, and the set of %d", c.Epoch, set.Epoch),
		within("number of votes", len(c.Votes), 0, maxSeats),
	)
	if err != nil {
		return err
	}
	id, batch := c.Proposal.ID(), make([]identity.Signed, len(c.Votes))
	for i, v := range c.Votes {
		belongs := v.Network == set.Network && v.Proposal == id && v.Round == c.Votes[0].Round && v.countsIn(set)
		if err := cmp.Or(v.check(), need(belongs && v.Choice == Approve, "vote %d is not an approval in this round", i)); err != nil {
			return err
		}
		batch[i] = v.message().signed(v.Endorsement)
	}
	return cmp.Or(set.attest(batch), set.reached(len(batch)))
}
