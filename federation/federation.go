package federation

import (
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	maxFederations = 20_000
	maxMembers     = 5_000
	maxAdmins      = 16
)

// ID names a federation for good: 1 to 128 ASCII letters, digits, dots,
// underscores, colons and hyphens.
type ID string

// Federation is a group of agents that share beliefs.
type Federation struct {
	ID      ID          `json:"id"`
	Founder identity.ID `json:"founder"`
	// Admins are up to 16 members who lead beside the founder.
	Admins  []identity.ID `json:"admins"`
	Created time.Time     `json:"created"`
	// Members, at most 5,000, include the founder and the admins.
	Members []Member `json:"members"`
	// Maturity is the level earned. Standing has the level in force.
	Maturity Maturity `json:"maturity"`
}

// Member is an agent's place in a federation.
type Member struct {
	ID     identity.ID `json:"id"`
	Joined time.Time   `json:"joined"`
}

// federationState is a federation's whole lifecycle. The exported fields are
// saved, and the rest follow from other records.
type federationState struct {
	Federation
	Dissolved     bool `json:"dissolved"`
	Sybil         bool `json:"sybil"`
	Grandfathered bool `json:"grandfathered"`
	// Probation is when the age that counts toward maturity began.
	Probation time.Time `json:"probation"`
	// Idled is when inactivity last cost a level.
	Idled time.Time `json:"idled,omitzero"`

	// Pledge is what the founder staked, and Stake what is still locked.
	Pledge fixed.Value `json:"pledge"`
	Stake  fixed.Value `json:"stake"`

	Departures   []time.Time `json:"departures"`
	Frauds       int64       `json:"frauds"`
	FraudSlashed bool        `json:"fraud_slashed"`

	Reputation Reputation  `json:"reputation"`
	Forfeit    fixed.Value `json:"forfeit"`
	Vouch      vouch       `json:"vouch,omitzero"`

	Clustering fixed.Value `json:"clustering"`
	Nearest    neighbor    `json:"nearest,omitzero"`
	// Cleared is when an investigation last let it go, by trigger.
	Cleared []clearance `json:"cleared"`

	Attempts  int64 `json:"attempts"`
	Successes int64 `json:"successes"`
	// Condemned lists the false claims that it has been punished for.
	Condemned []Hash `json:"condemned"`

	beliefs        []*Belief
	vouchees       []*federationState
	investigations int
	contributions  [L4 + 1]int
}

// tidy checks the federation and returns a copy in canonical order.
func (f Federation) tidy(now time.Time) (Federation, error) {
	errs := []error{
		checkName("federation id", f.ID), checkTime("creation time", f.Created, earliest, now),
		checkList("members", f.Members, maxMembers, func(m Member) identity.ID { return m.ID }),
		checkSet("leaders", f.core(), maxAdmins+1), maturityNames.check(f.Maturity),
	}
	f.Created, f.Admins = f.Created.UTC(), sortedAgents(f.Admins)
	f.Members = slices.SortedFunc(slices.Values(f.Members), func(a, b Member) int { return a.ID.Compare(b.ID) })
	for i, m := range f.Members {
		if err := faults.Join(checkAgent("member", m.ID), checkTime("joining time", m.Joined, f.Created, now)); err != nil {
			errs = append(errs, err)
			break
		}
		f.Members[i].Joined = m.Joined.UTC()
	}
	if slices.ContainsFunc(f.core(), func(id identity.ID) bool { return !f.has(id) }) {
		errs = append(errs, faults.Wrap(ErrInvalid, "the founder and every admin must be a member"))
	}
	return f, faults.Join(errs...)
}

func (f *Federation) core() []identity.ID { return append([]identity.ID{f.Founder}, f.Admins...) }

func (f *Federation) find(agent identity.ID) (int, bool) {
	return slices.BinarySearchFunc(f.Members, agent, func(m Member, id identity.ID) int { return m.ID.Compare(id) })
}

func (f *Federation) has(agent identity.ID) bool {
	_, found := f.find(agent)
	return found
}

func (f *federationState) frozen() bool { return f.investigations > 0 }

// Federation returns a copy of a federation, dissolved or not.
func (r *Registry) Federation(id ID) (Federation, error) {
	state, err := r.lookUp(id)
	if err != nil {
		return Federation{}, err
	}
	f := state.Federation
	f.Admins, f.Members = slices.Clone(f.Admins), slices.Clone(f.Members)
	return f, nil
}

func (r *Registry) lookUp(id ID) (*federationState, error) {
	f := r.federations[id]
	if f == nil {
		return nil, faults.Wrap(ErrUnknown, "federation %.130q", id)
	}
	return f, nil
}

// lookUpAll returns from 1 to limit distinct federations, in order of id.
func (r *Registry) lookUpAll(ids []ID, limit int) ([]*federationState, error) {
	if len(ids) == 0 {
		return nil, faults.Wrap(ErrInvalid, "no federation is named")
	}
	if err := checkSet("federations", ids, limit); err != nil {
		return nil, err
	}
	var all []*federationState
	for _, id := range slices.Sorted(slices.Values(ids)) {
		f, err := r.lookUp(id)
		if err != nil {
			return nil, err
		}
		all = append(all, f)
	}
	return all, nil
}

// living returns a federation that has not been dissolved.
func (r *Registry) living(id ID) (*federationState, error) {
	f, err := r.lookUp(id)
	if err == nil && f.Dissolved {
		return nil, faults.Wrap(ErrStep, "federation %s is dissolved", id)
	}
	return f, err
}

func (r *Registry) putFederation(f *federationState) error {
	if err := r.roomFor(f.ID, f.Dissolved); err != nil {
		return err
	}
	r.federations[f.ID] = f
	r.founded[f.Founder] = append(r.founded[f.Founder], f)
	if !f.Dissolved {
		r.alive++
		for _, m := range f.Members {
			r.memberOf[m.ID] = append(r.memberOf[m.ID], f.ID)
		}
	}
	return nil
}

func (r *Registry) roomFor(id ID, dissolved bool) error {
	switch {
	case r.federations[id] != nil:
		return faults.Wrap(ErrDuplicate, "federation %s exists", id)
	case !dissolved && r.alive == maxFederations:
		return faults.Wrap(ErrLimit, "there are %d federations already", maxFederations)
	}
	return nil
}

func idsOf(federations []*federationState) []ID {
	ids := make([]ID, len(federations))
	for i, f := range federations {
		ids[i] = f.ID
	}
	return ids
}
