package federation

import (
	"maps"
	"slices"
	"strings"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/internal/faults"
)

const (
	// maxChain bounds the beliefs that one trace reads.
	maxChain = 1024
	// ampleSources is how many sources make evidence fully independent.
	ampleSources = 5
)

// SourceCheck is the host's finding that a source exists.
type SourceCheck struct {
	Source string `json:"source"`
	// Content is the hash of what was retrieved. Sources with the same content
	// count as one.
	Content Hash `json:"content"`
}

// CheckSource records a source as verified. A later check replaces the hash.
func (r *Registry) CheckSource(check SourceCheck) error {
	name, err := check.name()
	if err = faults.Join(r.made(), err); err != nil {
		return err
	}
	r.checks[name] = check.Content
	r.touch(sourceKind, name)
	return nil
}

func (r *Registry) addCheck(check SourceCheck) error {
	name, err := check.name()
	if err != nil {
		return err
	}
	if _, known := r.checks[name]; known {
		return faults.Wrap(ErrDuplicate, "source %.80q is checked twice", name)
	}
	r.checks[name] = check.Content
	return nil
}

func (c SourceCheck) name() (string, error) {
	name, err := CanonicalSource(c.Source)
	return name, faults.Join(err, checkHash("the source's content", c.Content))
}

// Chain is all that a belief rests on.
type Chain struct {
	// Beliefs holds each belief reached once, nearest first, from the one traced.
	Beliefs []BeliefID
	// Missing are linked beliefs that the registry does not hold, in order.
	Missing []BeliefID
	// Sources are the canonical names at the ends of the chain, in order.
	Sources []string
}

// Trace follows a belief's evidence to its sources. It reads the nearest 1,024
// beliefs and passes over the rest.
func (r *Registry) Trace(id BeliefID) (Chain, error) {
	if _, err := r.belief(id); err != nil {
		return Chain{}, err
	}
	return r.trace(id), nil
}

func (r *Registry) trace(id BeliefID) Chain {
	chain := Chain{Beliefs: []BeliefID{id}}
	seen, sources := map[BeliefID]bool{id: true}, map[string]bool{}
	for i := 0; i < len(chain.Beliefs); i++ {
		for _, link := range r.beliefs[chain.Beliefs[i]].Evidence {
			switch {
			case link.Source != "":
				sources[link.Source] = true
				continue
			case seen[link.Belief]:
			case r.beliefs[link.Belief] == nil:
				chain.Missing = append(chain.Missing, link.Belief)
			case len(chain.Beliefs) < maxChain:
				chain.Beliefs = append(chain.Beliefs, link.Belief)
			}
			seen[link.Belief] = true
		}
	}
	slices.Sort(chain.Missing)
	chain.Sources = slices.Sorted(maps.Keys(sources))
	return chain
}

// grounding is what a group of beliefs cites, with duplicates removed.
type grounding struct {
	unique, verified, types int
	independence            fixed.Value
}

// ground counts a work once for each belief that rests on it. A verified work is
// known by its content, so that its mirrors add nothing.
func (r *Registry) ground(beliefs []*Belief) grounding {
	type work struct {
		content Hash
		name    string
	}
	citations, works := 0, map[work]string{}
	for _, b := range beliefs {
		cited := map[work]bool{}
		for _, name := range r.trace(b.ID).Sources {
			w := work{name: name}
			if content, verified := r.checks[name]; verified {
				w = work{content: content}
			}
			if first, known := works[w]; !known || name < first {
				works[w] = name
			}
			cited[w] = true
		}
		citations += len(cited)
	}
	g, types := grounding{unique: len(works)}, map[string]bool{}
	for w, name := range works {
		if w.name == "" {
			kind, _, _ := strings.Cut(name, ":")
			g.verified, types[kind] = g.verified+1, true
		}
	}
	g.types = len(types)
	g.independence = ratio(g.unique*min(g.unique, ampleSources), citations*ampleSources)
	return g
}
