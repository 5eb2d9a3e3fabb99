package reputation

import (
	"fmt"
	"maps"
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
)

const (
	// maxAssessors bounds the assessments kept of one subject. The most trusted stay.
	maxAssessors = 32
	// maxPerGossip bounds how many assessments of one message are used.
	maxPerGossip  = 100
	maxDomainName = 32
)

// Gossip is the payload of REPUTATION_GOSSIP.
type Gossip struct {
	Assessments []Assessment `json:"assessments"`
}

// Assessment is what one node has itself observed of another.
type Assessment struct {
	ByDomain map[string]fixed.Value `json:"by_domain"`
	// LastObserved is in Unix milliseconds.
	LastObserved int64       `json:"last_observed"`
	Subject      identity.ID `json:"node_id"`
	Observations int64       `json:"observation_count"`
	Overall      fixed.Value `json:"overall"`
}

type assessment struct {
	by      *record
	domains map[string]fixed.Value
	overall fixed.Value
}

// ReadGossip checks the payload of a REPUTATION_GOSSIP. It keeps the first 100
// assessments, and of each the first 32 domains whose names have 1 to 32 bytes.
func ReadGossip(env *envelope.Envelope) (Gossip, error) {
	var g Gossip
	if err := env.Decode(&g); err != nil {
		return Gossip{}, err
	}
	g.Assessments = slices.Clone(g.Assessments[:min(len(g.Assessments), maxPerGossip)])
	for i := range g.Assessments {
		if err := g.Assessments[i].tidy(); err != nil {
			return Gossip{}, fmt.Errorf("assessment %d: %w", i, err)
		}
	}
	return g, nil
}

func (a *Assessment) tidy() error {
	if a.Subject.IsZero() {
		return fmt.Errorf("node_id is missing: %w", identity.ErrBadID)
	}
	all := a.ByDomain
	a.ByDomain = nil
	lowest, highest := a.Overall, a.Overall
	for _, name := range slices.Sorted(maps.Keys(all)) {
		lowest, highest = min(lowest, all[name]), max(highest, all[name])
		if name == "" || len(name) > maxDomainName || len(a.ByDomain) == maxDomains {
			continue
		}
		if a.ByDomain == nil {
			a.ByDomain = map[string]fixed.Value{}
		}
		a.ByDomain[name] = all[name]
	}
	if lowest < 0 || highest > Ceiling {
		return fmt.Errorf("scores from %s to %s are %w, which is 0 to 1", lowest, highest, fixed.ErrRange)
	}
	return nil
}

// Assess records what assessor says of a.Subject, in place of what it said
// before. Nobody assesses itself. The Book keeps a.ByDomain and does not change it.
func (b *Book) Assess(assessor identity.ID, a Assessment) {
	if by, subject := b.byID[assessor], b.byID[a.Subject]; by != nil && subject != nil && by != subject {
		subject.hear(assessment{by, a.ByDomain, min(max(a.Overall, 0), Ceiling)})
		b.rescore(subject)
	}
}

func (r *record) assessedBy(by *record) int {
	return slices.IndexFunc(r.assessments, func(held assessment) bool { return held.by == by })
}

func (r *record) hear(a assessment) {
	out := r.assessedBy(a.by)
	if out < 0 && len(r.assessments) >= maxAssessors {
		least := a.by.weighed + 1
		for i, held := range r.assessments {
			if held.by.weighed < least {
				out, least = i, held.by.weighed
			}
		}
		if out < 0 {
			return
		}
	}
	if out >= 0 {
		r.dropAssessment(out)
	}
	r.peers.add(a.by.weighed, a.overall)
	r.assessments, a.by.subjects, r.stale = append(r.assessments, a), append(a.by.subjects, r), true
}

func (r *record) dropAssessment(i int) {
	by := r.assessments[i].by
	r.peers.add(-by.weighed, r.assessments[i].overall)
	r.assessments = slices.Delete(r.assessments, i, i+1)
	at := slices.Index(by.subjects, r)
	by.subjects = slices.Delete(by.subjects, at, at+1)
}

func (r *record) dropAssessments() {
	for len(r.assessments) > 0 {
		r.dropAssessment(len(r.assessments) - 1)
	}
}

// AssessmentOf returns what this node would tell others of an identity, and
// false if it has observed nothing. It gives the direct score: passing on the
// blend would make trust more than one level deep.
func (b *Book) AssessmentOf(id identity.ID) (Assessment, bool) {
	r := b.byID[id]
	if r == nil || r.Observations == 0 {
		return Assessment{}, false
	}
	return Assessment{Subject: id, Overall: r.Direct, ByDomain: maps.Clone(r.past().Domains), Observations: r.Observations, LastObserved: r.LastObserved}, true
}
