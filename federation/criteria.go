package federation

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/valence-go/valence/federation/internal/graph"
	"github.com/valence-go/valence/federation/internal/intmath"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

// Level is a layer to which a belief can be elevated.
type Level uint8

// L3 is agreement across federations, and L4 the consensus of the network.
const (
	L3 Level = 3
	L4 Level = 4
)

var levelNames = names[Level]{L3: "L3", L4: "L4"}

// String names the level.
func (l Level) String() string { return levelNames.of(l) }

const (
	maxContributors = 64
	maxValidators   = 10_000

	maxClustering      fixed.Value = 3000
	expertIndependence fixed.Value = 6000
	sourceTypes                    = 2
	// approverSpread is how many federations an L4's approvers must stand for.
	approverSpread = 5
)

type elevationRule struct {
	weights                                   [MaturityVeteran + 1]fixed.Value
	maturity                                  Maturity
	federations, sources, verified, experts   int
	reputation, pairwise, geometric, evidence fixed.Value
	expertise, share                          fixed.Value
	spread                                    time.Duration
}

var elevationRules = [...]elevationRule{
	L3: {
		weights: [...]fixed.Value{0, 5000, 10_000, 12_000}, maturity: MaturityProvisional,
		federations: 3, sources: 3, verified: 2, experts: 2,
		reputation: 3500, pairwise: 6000, geometric: 6500, evidence: 5000,
		expertise: 6000, share: 4000, spread: 7 * day,
	},
	L4: {
		weights: [...]fixed.Value{0, 0, 5000, 12_000}, maturity: MaturityEstablished,
		federations: 5, sources: 5, verified: 4, experts: 5,
		reputation: 5000, pairwise: 7500, geometric: 8000, evidence: 7000,
		expertise: 7000, share: 2500, spread: 30 * day,
	},
}

// Claim asks that what some federations agree on be elevated.
type Claim struct {
	Level Level
	// Beliefs, at most 64, have one content and one domain, and each is of a
	// different federation. Every one of those federations must qualify.
	Beliefs []BeliefID
	// Validators is the consensus set, and Approvers those of it that voted in
	// favor. Only L4 reads them. To judge the merits before a vote, give the
	// whole set as both.
	Validators, Approvers []identity.ID
}

// hearing is a claim with its beliefs and federations, in order of federation.
type hearing struct {
	Claim
	beliefs     []*Belief
	federations []*federationState
	geometric   fixed.Value
	spread      time.Duration
}

// Judge tests a claim against every criterion of its level, and changes nothing.
// A claim that fails is no error; one that cannot be judged is.
func (r *Registry) Judge(claim Claim) (Verdict, error) {
	h, err := r.hear(claim)
	if err != nil {
		return nil, err
	}
	return r.judge(h), nil
}

func (r *Registry) hear(claim Claim) (*hearing, error) {
	if err := faults.Join(levelNames.check(claim.Level), checkSet("beliefs", claim.Beliefs, maxContributors), claim.checkVoters()); err != nil {
		return nil, err
	}
	h := &hearing{Claim: claim}
	var ids []ID
	for _, id := range claim.Beliefs {
		b, err := r.belief(id)
		if err != nil {
			return nil, err
		}
		h.beliefs, ids = append(h.beliefs, b), append(ids, b.Federation)
		if first := h.beliefs[0]; b.Content != first.Content || !strings.EqualFold(b.Domain, first.Domain) {
			return nil, faults.Wrap(ErrInvalid, "beliefs %s and %s differ in content or domain", first.ID, b.ID)
		}
	}
	var err error
	if h.federations, err = r.lookUpAll(ids, maxContributors); err != nil {
		return nil, err
	}
	byTime := func(a, b *Belief) int { return a.Shared.Compare(b.Shared) }
	h.spread = slices.MaxFunc(h.beliefs, byTime).Shared.Sub(slices.MinFunc(h.beliefs, byTime).Shared)
	slices.SortFunc(h.beliefs, func(a, b *Belief) int { return cmp.Compare(a.Federation, b.Federation) })
	return h, nil
}

func (c Claim) checkVoters() error {
	if err := faults.Join(checkSet("validators", c.Validators, maxValidators), checkSet("approvers", c.Approvers, maxValidators)); err != nil {
		return err
	}
	set := sortedAgents(c.Validators)
	for _, id := range c.Approvers {
		if _, seated := slices.BinarySearchFunc(set, id, identity.ID.Compare); !seated {
			return faults.Wrap(ErrInvalid, "approver %v is not a validator", id)
		}
	}
	return nil
}

func (r *Registry) judge(h *hearing) Verdict {
	verdict := slices.Concat(r.judgeFederations(h), r.judgeIndependence(h), r.judgeEvidence(h))
	if h.Level == L4 {
		verdict = append(verdict, r.judgeConsensus(h)...)
	}
	return verdict
}

func (r *Registry) judgeFederations(h *hearing) Verdict {
	rule := elevationRules[h.Level]
	reputation, maturity := fixed.One, MaturityVeteran
	var heaviest, total, frozen fixed.Value
	for _, f := range h.federations {
		weight := f.inForce().Weight(h.Level)
		reputation, maturity = min(reputation, f.score()), min(maturity, f.inForce())
		heaviest, total, frozen = max(heaviest, weight), total+weight, frozen+oneIf(f.frozen())
	}
	share := fixed.One
	if total > 0 {
		share = intmath.RatioUp(int64(heaviest), int64(total))
	}
	return Verdict{
		atLeast("federations", count(len(h.federations)), count(rule.federations)),
		atLeast("lowest federation reputation", reputation, rule.reputation).waivedIf(r.Phase() < PhaseStaked),
		atLeast("lowest maturity", count(int(maturity)), count(int(rule.maturity))),
		atMost("largest share of weight", share, rule.share),
		atMost("federations under investigation", frozen, 0),
		atLeast("spread in days", days(h.spread), days(rule.spread)),
	}
}

func (r *Registry) judgeIndependence(h *hearing) Verdict {
	rule, waived := elevationRules[h.Level], r.Phase() < PhaseIndependent
	var (
		scores             []fixed.Value
		lowest, clustering fixed.Value
	)
	for _, pair := range r.pairs(h.federations) {
		scores = append(scores, pair.Proven)
	}
	if len(scores) > 0 {
		lowest = slices.Min(scores)
	}
	h.geometric = intmath.GeometricMean(scores)
	verdict := Verdict{
		atLeast("lowest pairwise independence", lowest, rule.pairwise).waivedIf(waived),
		atLeast("geometric mean independence", h.geometric, rule.geometric).waivedIf(waived),
	}
	if h.Level == L4 {
		for _, f := range h.federations {
			clustering += f.Clustering
		}
		mean := intmath.RatioUp(int64(clustering), int64(count(len(h.federations))))
		verdict = append(verdict, atMost("cluster coefficient", mean, maxClustering).waivedIf(waived))
	}
	return verdict
}

func (r *Registry) judgeEvidence(h *hearing) Verdict {
	rule, g, experts := elevationRules[h.Level], r.ground(h.beliefs), h.experts()
	var contradicted fixed.Value
	for _, b := range h.beliefs {
		verified, confirmed := b.status()
		contradicted += oneIf(verified && !confirmed || r.federations[b.Federation].condemned(b.Content))
	}
	verdict := Verdict{
		atLeast("evidence independence", g.independence, rule.evidence).waivedIf(r.Phase() < PhaseIndependent),
		atLeast("unique sources", count(g.unique), count(rule.sources)),
		atLeast("verified sources", count(g.verified), count(rule.verified)),
		atLeast("expert verifications", count(len(experts)), count(rule.experts)),
		atMost("contradicted beliefs", contradicted, 0),
	}
	if h.Level == L4 {
		verdict = append(verdict,
			atLeast("verified source types", count(g.types), count(sourceTypes)),
			atLeast("independent experts", count(r.independent(experts, rule.experts)), count(rule.experts)))
	}
	return verdict
}

// experts returns those who confirmed one of the beliefs and wrote none of them,
// with the most expert first.
func (h *hearing) experts() []identity.ID {
	var all []Verification
	counted := map[identity.ID]bool{}
	for _, b := range h.beliefs {
		all, counted[b.Author] = append(all, b.Verifications...), true
	}
	slices.SortFunc(all, byExpertise)
	var experts []identity.ID
	for _, v := range all {
		if v.Confirms && v.Expertise >= elevationRules[h.Level].expertise && !counted[v.Verifier] {
			experts, counted[v.Verifier] = append(experts, v.Verifier), true
		}
	}
	return experts
}

// independent counts, up to enough, the experts who are independent of all those
// counted before. One with no trust sources cannot be shown to be.
func (r *Registry) independent(experts []identity.ID, enough int) int {
	var kept [][]identity.ID
	for _, id := range experts {
		circle := r.circle(id)
		related := func(other []identity.ID) bool {
			all := len(circle) + len(other)
			union := len(slices.Compact(sortedAgents(slices.Concat(circle, other))))
			return ratio(union-(all-union), union) < expertIndependence
		}
		if len(kept) < enough && len(circle) > 1 && !slices.ContainsFunc(kept, related) {
			kept = append(kept, circle)
		}
	}
	return len(kept)
}

func (r *Registry) judgeConsensus(h *hearing) Verdict {
	quorum := 2*len(h.Validators)/3 + 1
	spread := min(approverSpread, quorum)
	memberships := make([][]ID, len(h.Approvers))
	for i, id := range h.Approvers {
		memberships[i] = r.memberOf[id]
	}
	return Verdict{
		atLeast("standing L3 elevations", oneIf(r.stands(h.beliefs[0].Content, L3)), fixed.One),
		atLeast("approving validators", count(len(h.Approvers)), count(quorum)),
		atLeast("federations among approvers", count(graph.Matching(memberships, spread)), count(spread)),
	}
}
