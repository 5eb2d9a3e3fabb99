package federation

import (
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const exodusWindow = 30 * day

// Join adds an agent whom a leader admits. The host must have the consent of
// both: a member who was never asked would make two federations look related.
func (r *Registry) Join(id ID, leader, agent identity.ID) error {
	f, err := r.leaderStep(id, leader)
	if err = faults.Join(err, checkAgent("member", agent)); err != nil {
		return err
	}
	i, found := f.find(agent)
	switch {
	case f.frozen():
		return faults.Wrap(ErrFrozen, "nobody may join %s", id)
	case found:
		return faults.Wrap(ErrDuplicate, "%v is a member of %s", agent, id)
	case len(f.Members) == maxMembers:
		return faults.Wrap(ErrLimit, "%s has %d members already", id, maxMembers)
	}
	f.Members = slices.Insert(f.Members, i, Member{agent, r.head.Now})
	r.memberOf[agent] = append(r.memberOf[agent], id)
	r.touchFederation(f)
	return nil
}

// Leave takes a member out at its own wish. A founder cannot leave.
func (r *Registry) Leave(id ID, agent identity.ID) error {
	f, err := r.living(id)
	if err != nil {
		return err
	}
	return r.remove(f, agent)
}

// Expel takes a member out at a leader's wish; only the founder may expel an
// admin. Once over half of the members have gone for fraud, the founder loses
// half of the stake.
func (r *Registry) Expel(id ID, leader, agent identity.ID, fraud bool) (Effects, error) {
	f, err := r.leaderStep(id, leader)
	if err != nil {
		return Effects{}, err
	}
	if leader != f.Founder && slices.Contains(f.Admins, agent) {
		return Effects{}, faults.Wrap(ErrForbidden, "only the founder expels an admin")
	}
	// Otherwise an admin could slash the founder by admitting and expelling one puppet.
	if i, found := f.find(agent); found && leader != f.Founder && r.since(f.Members[i].Joined) < exodusWindow {
		fraud = false
	}
	if err := r.remove(f, agent); err != nil {
		return Effects{}, err
	}
	var effects Effects
	if fraud {
		f.Frauds++
		if f.Frauds > int64(len(f.Members)) && !f.FraudSlashed {
			f.FraudSlashed = true
			r.slash(f, 5000, "over half of the members were removed for fraud", &effects)
		}
	}
	return effects, nil
}

// SetAdmins replaces the members who lead beside the founder.
func (r *Registry) SetAdmins(id ID, founder identity.ID, admins ...identity.ID) error {
	f, err := r.founderStep(id, founder)
	if err != nil {
		return err
	}
	next := f.Federation
	next.Admins = admins
	if next, err = next.tidy(r.head.Now); err != nil {
		return err
	}
	f.Federation = next
	r.touchFederation(f)
	return nil
}

// leaderStep returns a living federation that the agent leads.
func (r *Registry) leaderStep(id ID, agent identity.ID) (*federationState, error) {
	f, err := r.living(id)
	if err == nil && !slices.Contains(f.core(), agent) {
		return nil, faults.Wrap(ErrForbidden, "%v does not lead %s", agent, id)
	}
	return f, err
}

func (r *Registry) remove(f *federationState, agent identity.ID) error {
	i, found := f.find(agent)
	switch {
	case !found:
		return faults.Wrap(ErrUnknown, "%v is not a member of %s", agent, f.ID)
	case agent == f.Founder:
		return faults.Wrap(ErrForbidden, "the founder stays until %s is dissolved", f.ID)
	case f.frozen() && slices.Contains(f.Admins, agent):
		return faults.Wrap(ErrFrozen, "an admin stays in %s until its investigation ends", f.ID)
	}
	joined := f.Members[i].Joined
	f.Members = slices.Delete(f.Members, i, i+1)
	f.Admins = slices.DeleteFunc(f.Admins, func(id identity.ID) bool { return id == agent })
	unlist(r.memberOf, agent, f.ID)
	r.touchFederation(f)
	if r.since(joined) >= exodusWindow {
		r.countDeparture(f)
	}
	return nil
}

// countDeparture watches for an exodus. Only members of 30 days count, so that
// strangers who come and go can neither cause one nor hide one.
func (r *Registry) countDeparture(f *federationState) {
	f.Departures = slices.DeleteFunc(f.Departures, func(t time.Time) bool { return r.since(t) > exodusWindow })
	f.Departures = append(f.Departures, r.head.Now)
	stayed := 0
	for _, m := range f.Members {
		if r.since(m.Joined) >= exodusWindow {
			stayed++
		}
	}
	if len(f.Departures) >= stayed {
		f.Departures = nil
		r.restartProbation(f)
	}
}
