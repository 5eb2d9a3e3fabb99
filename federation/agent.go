package federation

import (
	"slices"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const maxTrustSources = 64

// Agent is what the host knows of one identity. An agent that the host has not
// described has no reputation and no trust sources.
type Agent struct {
	ID         identity.ID `json:"id"`
	Reputation fixed.Value `json:"reputation"`
	// Locked is reputation staked outside this package, as a validator's is.
	Locked fixed.Value `json:"locked"`
	// TrustSources are the agents, at most 64, from whom this one has its trust.
	TrustSources []identity.ID `json:"trust_sources"`
}

type agentState struct {
	Agent
	// Flagged marks the founder of a Sybil federation or a false elevation.
	Flagged bool `json:"flagged"`
}

// tidy checks the agent and returns a copy in canonical order.
func (a Agent) tidy() (Agent, error) {
	err := faults.Join(checkAgent("agent", a.ID), checkScore("reputation", a.Reputation),
		checkScore("locked reputation", a.Locked), checkSet("trust sources", a.TrustSources, maxTrustSources))
	if slices.Contains(a.TrustSources, a.ID) || slices.Contains(a.TrustSources, identity.ID{}) {
		err = faults.Join(err, faults.Wrap(ErrInvalid, "a trust source must be another agent"))
	}
	a.TrustSources = sortedAgents(a.TrustSources)
	return a, err
}

func sortedAgents(ids []identity.ID) []identity.ID {
	return slices.SortedFunc(slices.Values(ids), identity.ID.Compare)
}

// SetAgent records an agent, or replaces what was known of it. The reputation
// must already allow for every Penalty that the registry has reported.
func (r *Registry) SetAgent(a Agent) error {
	a, err := a.tidy()
	if err = faults.Join(r.made(), err); err != nil {
		return err
	}
	r.putAgent(agentState{a, r.agents[a.ID].Flagged})
	r.touch(agentKind, a.ID.String())
	return nil
}

func (r *Registry) putAgent(a agentState) {
	if old := r.agents[a.ID].TrustSources; !slices.Equal(old, a.TrustSources) {
		for _, source := range old {
			unlist(r.trusted, source, a.ID)
		}
		for _, source := range a.TrustSources {
			r.trusted[source] = append(r.trusted[source], a.ID)
		}
	}
	r.agents[a.ID] = a
}

// unlist takes a value out of an index, and leaves no empty entry behind.
func unlist[K, V comparable](index map[K][]V, key K, value V) {
	index[key] = slices.DeleteFunc(index[key], func(v V) bool { return v == value })
	if len(index[key]) == 0 {
		delete(index, key)
	}
}

// Agent returns what is known of an agent.
func (r *Registry) Agent(id identity.ID) Agent {
	a := r.agents[id].Agent
	a.ID, a.TrustSources = id, slices.Clone(a.TrustSources)
	return a
}

// Locked returns the reputation that an agent has staked on federations.
func (r *Registry) Locked(agent identity.ID) fixed.Value {
	var total fixed.Value
	for _, f := range r.founded[agent] {
		total += f.Stake
	}
	return total
}

// Memberships returns the federations that an agent belongs to, in order.
// Dissolved ones are left out.
func (r *Registry) Memberships(agent identity.ID) []ID {
	return slices.Sorted(slices.Values(r.memberOf[agent]))
}

// charge takes reputation from an agent, and may flag it.
func (r *Registry) charge(id identity.ID, amount fixed.Value, flag bool) {
	a := r.agents[id]
	a.ID, a.Reputation, a.Flagged = id, max(0, a.Reputation-amount), a.Flagged || flag
	r.agents[id] = a
	r.touch(agentKind, id.String())
}

// circle returns the agents and their trust sources, perhaps with repeats.
func (r *Registry) circle(agents ...identity.ID) []identity.ID {
	all := slices.Clone(agents)
	for _, id := range agents {
		all = append(all, r.agents[id].TrustSources...)
	}
	return all
}
