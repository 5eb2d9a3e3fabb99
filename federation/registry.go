package federation

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

// Config holds what every copy of a registry must agree on.
type Config struct {
	// Start is the registry's first time. It is required.
	Start time.Time `json:"start"`
	// WorkBits is the difficulty of a work proof, up to 32. Zero means 20.
	WorkBits int `json:"work_bits"`
	// Migrating brings the rules in by phases from Start. Otherwise all apply at once.
	Migrating bool `json:"migrating"`
}

// Network is plain data from which a registry starts. The order of its lists
// does not matter, and no time in it may be after Config.Start.
type Network struct {
	Agents []Agent
	// Federations have the maturity given, and no stake.
	Federations []Federation
	Beliefs     []Belief
	Checks      []SourceCheck
}

// Registry holds federations and all that decides their standing. Make one with
// NewRegistry or Restore. Calls that only read may run at the same time; a step
// must run alone.
type Registry struct {
	head           head
	agents         map[identity.ID]agentState
	federations    map[ID]*federationState
	beliefs        map[BeliefID]*Belief
	checks         map[string]Hash
	investigations map[InvestigationID]*Investigation
	elevations     map[elevationKey]*Elevation

	// The rest is derived. The order within an index depends on history, so no
	// result may depend on it.
	trusted  map[identity.ID][]identity.ID
	memberOf map[identity.ID][]ID
	founded  map[identity.ID][]*federationState
	pending  []*Investigation // in order of id
	alive    int
	changed  map[string]bool
}

type head struct {
	Version int `json:"version"`
	Config
	Now time.Time `json:"now"`
	// Overlap is the share of members in several federations at the last review.
	Overlap fixed.Value `json:"overlap"`
	// Records counts the other records, so that a lost one is noticed.
	Records int `json:"records"`
}

func emptyRegistry(h head) (*Registry, error) {
	h.Start, h.Now = h.Start.UTC(), h.Now.UTC()
	if err := faults.Join(checkTime("start time", h.Start, earliest, latest), checkBits(h.WorkBits)); err != nil {
		return nil, err
	}
	return &Registry{
		head:           h,
		agents:         map[identity.ID]agentState{},
		federations:    map[ID]*federationState{},
		beliefs:        map[BeliefID]*Belief{},
		checks:         map[string]Hash{},
		investigations: map[InvestigationID]*Investigation{},
		elevations:     map[elevationKey]*Elevation{},
		trusted:        map[identity.ID][]identity.ID{},
		memberOf:       map[identity.ID][]ID{},
		founded:        map[identity.ID][]*federationState{},
		changed:        map[string]bool{},
	}, nil
}

// NewRegistry checks and copies a network, which may be empty, and measures the
// reputation and clustering of its federations.
func NewRegistry(config Config, network Network) (*Registry, error) {
	config.WorkBits = orDefaultBits(config.WorkBits)
	r, err := emptyRegistry(head{Version: formatVersion, Config: config, Now: config.Start})
	if err != nil {
		return nil, err
	}
	if err := addEach("Agents", network.Agents, func(a Agent) error { return r.addAgent(agentState{Agent: a}) }); err != nil {
		return nil, err
	}
	if err := addEach("Federations", network.Federations, r.adopt); err != nil {
		return nil, err
	}
	if err := faults.Join(addEach("Beliefs", network.Beliefs, r.addBelief), addEach("Checks", network.Checks, r.addCheck)); err != nil {
		return nil, err
	}
	living := r.livingFederations()
	r.measure(living, r.similarity(living))
	return r, nil
}

func addEach[T any](field string, list []T, add func(T) error) error {
	for i, item := range list {
		if err := add(item); err != nil {
			return fmt.Errorf("%s[%d]: %w", field, i, err)
		}
	}
	return nil
}

func (r *Registry) addAgent(a agentState) (err error) {
	if a.Agent, err = a.tidy(); err != nil {
		return err
	}
	if _, known := r.agents[a.ID]; known {
		return faults.Wrap(ErrDuplicate, "agent %v", a.ID)
	}
	r.putAgent(a)
	return nil
}

// adopt takes in a federation that is older than the registry.
func (r *Registry) adopt(f Federation) error {
	f, err := f.tidy(r.head.Now)
	if err != nil {
		return err
	}
	state := newFederation(f)
	if r.head.Migrating {
		state.Maturity, state.Grandfathered = MaturityProvisional, true
	}
	return r.putFederation(state)
}

// made guards the steps that could otherwise write to a zero Registry.
func (r *Registry) made() error {
	if r.changed == nil {
		return faults.Wrap(ErrInvalid, "the registry is empty; make one with NewRegistry or Restore")
	}
	return nil
}

// Now returns the time at which steps happen. Only Advance moves it.
func (r *Registry) Now() time.Time { return r.head.Now }

// Advance moves time forward. It settles investigations that are overdue and, if
// the UTC date has changed, holds one daily review. Otherwise it costs little.
func (r *Registry) Advance(now time.Time) (Effects, error) {
	if err := faults.Join(r.made(), checkTime("time", now, r.head.Now, latest)); err != nil {
		return Effects{}, err
	}
	var effects Effects
	newDay := dayOf(now) != dayOf(r.head.Now)
	if now.After(r.head.Now) {
		r.head.Now, r.changed[headKey] = now.UTC(), true
	}
	r.settleOverdue(&effects)
	if newDay {
		r.review(&effects)
	}
	return effects, nil
}

func dayOf(t time.Time) int64 { return t.UnixNano() / int64(day) }

func (r *Registry) since(t time.Time) time.Duration { return r.head.Now.Sub(t) }

func (r *Registry) allFederations() []*federationState {
	all := make([]*federationState, 0, len(r.federations))
	for _, id := range slices.Sorted(maps.Keys(r.federations)) {
		all = append(all, r.federations[id])
	}
	return all
}

func (r *Registry) livingFederations() []*federationState {
	return slices.DeleteFunc(r.allFederations(), func(f *federationState) bool { return f.Dissolved })
}
