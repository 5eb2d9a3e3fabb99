package reputation

import (
	"errors"
	"slices"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

const (
	adoptionReward fixed.Value = 50
	// rewardedAdopters caps what one proposal earns at 0.05.
	rewardedAdopters = 10

	confirmationReward  fixed.Value = 10
	contradictionReward fixed.Value = 50
	firstFinderBonus    fixed.Value = 100
	falseClaimPenalty   fixed.Value = -30
)

var (
	// ErrUnknown reports an identity that has not been met.
	ErrUnknown = errors.New("unknown identity")
	// ErrOwnClaim reports a verdict by the claim's own author.
	ErrOwnClaim = errors.New("an author cannot verify its own claim")
	// ErrDuplicate reports a second verdict by one verifier on one claim.
	ErrDuplicate = errors.New("the verifier has judged this claim already")
)

// Work is a proposal, as far as reputation is concerned.
type Work struct {
	Proposal envelope.ID
	Author   identity.ID
	// Domains are the fields in which its rewards and penalties also count.
	Domains []string
}

// Verdict is what one verifier found of one claim.
type Verdict struct {
	// Claim is the claim's index in its proposal.
	Claim    int
	Verifier identity.ID
	True     bool
}

// credit is what a proposal has earned or cost its author so far.
type credit struct {
	Proposal envelope.ID    `json:"proposal"`
	Adopters []identity.ID  `json:"adopters,omitzero"`
	Claims   map[int]*claim `json:"claims,omitzero"`
}

type claim struct {
	Confirmed []identity.ID `json:"confirmed,omitzero"`
	Refuted   []identity.ID `json:"refuted,omitzero"`
	Penalized bool          `json:"penalized,omitzero"`
}

func (h *history) creditFor(proposal envelope.ID) *credit {
	if i := slices.IndexFunc(h.Credits, func(c *credit) bool { return c.Proposal == proposal }); i >= 0 {
		return h.Credits[i]
	}
	h.Credits = append(h.Credits, &credit{Proposal: proposal})
	return h.Credits[len(h.Credits)-1]
}

// Adopted rewards an author for a successful adoption by someone else, once for
// each of the first ten adopters.
func (b *Book) Adopted(work Work, adopter identity.ID, now time.Time) {
	author := b.byID[work.Author]
	if author == nil || adopter == work.Author {
		return
	}
	if c := b.edit(author).creditFor(work.Proposal); len(c.Adopters) < rewardedAdopters && !slices.Contains(c.Adopters, adopter) {
		c.Adopters = append(c.Adopters, adopter)
		b.adjust(author, CauseAdoption, adoptionReward, work.Domains, now)
	}
}

// Judge rewards a verifier for its verdict. The author is penalized once, when
// more verifiers have found the claim false than true. Until then a claim that
// anyone has found false is disputed, and the penalty is stake at risk.
func (b *Book) Judge(work Work, v Verdict, now time.Time) error {
	author, verifier := b.byID[work.Author], b.byID[v.Verifier]
	switch {
	case author == nil || verifier == nil:
		return ErrUnknown
	case author == verifier:
		return ErrOwnClaim
	}
	credit := b.edit(author).creditFor(work.Proposal)
	if credit.Claims == nil {
		credit.Claims = map[int]*claim{}
	}
	if credit.Claims[v.Claim] == nil {
		credit.Claims[v.Claim] = &claim{}
	}
	c := credit.Claims[v.Claim]
	if slices.Contains(c.Confirmed, v.Verifier) || slices.Contains(c.Refuted, v.Verifier) {
		return ErrDuplicate
	}
	b.edit(verifier).Verifications++
	if v.True {
		c.Confirmed = append(c.Confirmed, v.Verifier)
		b.adjust(verifier, CauseConfirmation, confirmationReward, work.Domains, now)
		return nil
	}
	c.Refuted = append(c.Refuted, v.Verifier)
	b.adjust(verifier, CauseContradiction, contradictionReward, work.Domains, now)
	if len(c.Refuted) == 1 {
		b.adjust(verifier, CauseFirstFinder, firstFinderBonus, work.Domains, now)
	}
	if !c.Penalized && len(c.Refuted) > len(c.Confirmed) {
		c.Penalized = true
		b.adjust(author, CauseFalseClaim, falseClaimPenalty, work.Domains, now)
	}
	return nil
}

// Release forgets who adopted and judged a proposal that is no longer held.
// What it earned or cost stays.
func (b *Book) Release(work Work) {
	is := func(c *credit) bool { return c.Proposal == work.Proposal }
	if r := b.byID[work.Author]; r != nil && slices.ContainsFunc(r.past().Credits, is) {
		h := b.edit(r)
		h.Credits = slices.DeleteFunc(h.Credits, is)
	}
}

func (h *history) stakeAtRisk() (stake fixed.Value) {
	for _, credit := range h.Credits {
		for _, c := range credit.Claims {
			if len(c.Refuted) > 0 && !c.Penalized {
				stake -= falseClaimPenalty
			}
		}
	}
	return stake
}
