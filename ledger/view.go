package ledger

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/validators"
)

const (
	maxOpinions     = 2048
	maxTrustSources = 64
	maxDomains      = 32
	maxDomainLength = 128
)

// Opinion is what someone holds of an agent.
type Opinion struct {
	ID         identity.ID `json:"id"`
	Reputation fixed.Value `json:"reputation"`
	// Expertise is its reputation in up to 32 domains, named in lower case.
	Expertise map[string]fixed.Value `json:"expertise,omitempty"`
	// TrustSources are up to 64 others from whom it has its trust.
	TrustSources []identity.ID `json:"trust_sources,omitempty"`
}

func (o Opinion) clone() Opinion {
	o.Expertise, o.TrustSources = maps.Clone(o.Expertise), slices.Clone(o.TrustSources)
	return o
}

func (o Opinion) check() error {
	sources := slices.Compact(slices.SortedFunc(slices.Values(o.TrustSources), identity.ID.Compare))
	switch {
	case o.ID.IsZero():
		return faults.Wrap(ErrMalformed, "id is missing")
	case o.Reputation < 0 || o.Reputation > fixed.One:
		return faults.Wrap(ErrMalformed, "reputation is %v, needs 0 to 1", o.Reputation)
	case len(o.TrustSources) > maxTrustSources || len(o.Expertise) > maxDomains:
		return faults.Wrap(ErrLimit, "trust_sources holds %d at most, and expertise %d", maxTrustSources, maxDomains)
	case len(sources) < len(o.TrustSources) || slices.Contains(sources, o.ID) || slices.Contains(sources, identity.ID{}):
		return faults.Wrap(ErrMalformed, "trust_sources has a repeat, a zero or the agent itself")
	}
	for _, domain := range slices.Sorted(maps.Keys(o.Expertise)) {
		if score := o.Expertise[domain]; score < 0 || score > fixed.One || len(domain) > maxDomainLength || domain != strings.ToLower(domain) {
			return faults.Wrap(ErrMalformed, "expertise in %.40q needs a short name in lower case and a score of 0 to 1", domain)
		}
	}
	return nil
}

// view is a validator's opinion of up to 2,048 agents, given once in an epoch
// before registration closes. It is a duty.
type view struct {
	Epoch    uint64    `json:"epoch"`
	Opinions []Opinion `json:"opinions"`
}

func (v view) apply(s *State, tx *Transaction) error {
	_, given := s.views[tx.From()]
	switch err := s.needSeat(tx); {
	case err != nil:
		return err
	case v.Epoch != s.Epoch() || s.epoch.Phase() != validators.PhaseRegistering:
		return faults.Wrap(ErrForbidden, "views for epoch %d are not being taken", v.Epoch)
	case given:
		return ErrRepeated
	case len(v.Opinions) > maxOpinions:
		return faults.Wrap(ErrLimit, "%d opinions, the limit is %d", len(v.Opinions), maxOpinions)
	}
	for i, o := range v.Opinions {
		if err := o.check(); err != nil {
			return fmt.Errorf("opinions[%d]: %w", i, err)
		}
	}
	s.views[tx.From()] = append([]Opinion{}, v.Opinions...)
	s.touch(viewPrefix + tx.From().String())
	return nil
}

func (s *State) needSeat(tx *Transaction) error {
	if !s.Set().Has(tx.From()) {
		return faults.Wrap(ErrForbidden, "%v is not a validator", tx.From())
	}
	return nil
}

// takeViews gives each agent that a quorum has named the median of their opinions.
func (s *State) takeViews() {
	heard, set := map[identity.ID][]Opinion{}, s.Set()
	for _, validator := range sortedIDs(s.views) {
		named := map[identity.ID]bool{}
		for _, o := range s.views[validator] {
			o.ID, o.TrustSources = s.holder(o.ID), s.holders(o.TrustSources)
			if !named[o.ID] && set.Has(validator) {
				heard[o.ID], named[o.ID] = append(heard[o.ID], o), true
			}
		}
		delete(s.views, validator)
		s.touch(viewPrefix + validator.String())
	}
	for _, id := range sortedIDs(heard) {
		if len(heard[id]) >= set.Quorum() {
			a, o := s.open(Agent{Opinion: Opinion{ID: id}}), median(heard[id])
			// Views that are silent on these do not take away what is known.
			if len(o.TrustSources) == 0 {
				o.TrustSources = a.TrustSources
			}
			if len(o.Expertise) == 0 {
				o.Expertise = a.Expertise
			}
			a.Opinion = o
			s.inform(id)
		}
	}
}

func (s *State) holders(ids []identity.ID) (keys []identity.ID) {
	for _, id := range ids {
		keys = append(keys, s.holder(id))
	}
	slices.SortFunc(keys, identity.ID.Compare)
	return slices.Compact(keys)
}

// median takes the lower middle of each figure, and the trust sources that most name.
func median(opinions []Opinion) Opinion {
	middle := func(figure func(Opinion) fixed.Value) fixed.Value {
		figures := make([]fixed.Value, len(opinions))
		for i, o := range opinions {
			figures[i] = figure(o)
		}
		slices.Sort(figures)
		return figures[(len(figures)-1)/2]
	}
	result := Opinion{ID: opinions[0].ID, Reputation: middle(func(o Opinion) fixed.Value { return o.Reputation })}
	sources, domains := map[identity.ID]int{}, map[string]int{}
	for _, o := range opinions {
		for _, id := range without(o.TrustSources, o.ID) {
			sources[id]++
		}
		for domain := range o.Expertise {
			domains[domain]++
		}
	}
	result.TrustSources = majority(sources, len(opinions), maxTrustSources, identity.ID.Compare)
	result.Expertise = map[string]fixed.Value{}
	for _, domain := range majority(domains, len(opinions), maxDomains, cmp.Compare) {
		result.Expertise[domain] = middle(func(o Opinion) fixed.Value { return o.Expertise[domain] })
	}
	return result
}

// majority returns, in order and up to a limit, what over half of the voters named.
func majority[K comparable](counts map[K]int, voters, limit int, compare func(a, b K) int) []K {
	maps.DeleteFunc(counts, func(_ K, count int) bool { return 2*count <= voters })
	return slices.SortedFunc(maps.Keys(counts), compare)[:min(len(counts), limit)]
}
