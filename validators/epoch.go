package validators

import (
	"cmp"
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

// Phase is how far an epoch has come in choosing its successor.
type Phase string

// The phases, in order.
const (
	// PhaseRegistering lasts until two days before the end. [Epoch.CloseRegistration] ends it.
	PhaseRegistering Phase = "registering"
	// PhaseDrawing is a day for tickets. [Epoch.Select] ends it.
	PhaseDrawing Phase = "drawing"
	// PhaseHandingOff is the last day, for signatures. [Epoch.Advance] ends it.
	PhaseHandingOff Phase = "handing_off"
)

// Epoch is the sitting validator set, its rules, and the choice of the next
// set. [Genesis.Start] makes the first.
type Epoch struct{ state epochState }

type epochState struct {
	Set        Set    `json:"set"`
	Params     Params `json:"params"`
	NextParams Params `json:"next_params"`
	Paused     bool   `json:"paused"`
	// Records has one entry for each of Set.Validators.
	Records []Performance `json:"records"`
	Motions []motionState `json:"motions"`

	Phase Phase     `json:"phase"`
	Due   time.Time `json:"due"`
	// Draw and Tickets are set while Drawing, and Transition while HandingOff.
	Draw       *Draw                  `json:"draw"`
	Tickets    map[identity.ID]Ticket `json:"tickets"`
	Transition *Transition            `json:"transition"`
}

func newEpochState(set Set, params Params, paused bool) epochState {
	records := make([]Performance, len(set.Validators))
	for i, v := range set.Validators {
		records[i].Validator = v.ID
	}
	return epochState{
		Set: set, Params: params, NextParams: params, Paused: paused, Records: records,
		Phase: PhaseRegistering, Due: set.End.Add(-2 * day), Tickets: map[identity.ID]Ticket{},
	}
}

// Set returns the sitting validators.
func (e *Epoch) Set() Set { return e.state.Set.clone() }

// Params returns the parameters in force.
func (e *Epoch) Params() Params { return e.state.Params }

// Paused reports whether an emergency motion has stopped elevations.
func (e *Epoch) Paused() bool { return e.state.Paused }

// Phase returns the present phase.
func (e *Epoch) Phase() Phase { return e.state.Phase }

// Due returns the earliest time at which the present phase may end.
func (e *Epoch) Due() time.Time { return e.state.Due }

// Eligibility judges an agent and its stake for the next epoch.
func (e *Epoch) Eligibility(stakes *Stakes, agent Agent) (Verdict, error) {
	if err := stakes.serves(e.state.Set); err != nil {
		return nil, err
	}
	_, verdict, err := e.candidate(stakes, agent)
	return verdict, err
}

func (e *Epoch) candidate(stakes *Stakes, agent Agent) (Candidate, Verdict, error) {
	set := e.state.Set
	c := Candidate{
		ID: agent.ID, Reputation: agent.Reputation, Attestations: agent.Attestations,
		Federations: agent.Federations, Region: agent.Region,
	}
	removed := false
	if place, seated := set.place(agent.ID); seated {
		record := e.state.Records[place]
		c.Tenure, removed = set.Validators[place].nextTenure(), set.Validators[place].Removed
		c.Participation, c.Served = record.Participation(), record.Rounds > 0
	}
	agent.Tenure, agent.Penalties = c.Tenure, stakes.penalties(agent.ID)
	verdict, err := e.state.Params.Eligibility(agent, set.Epoch+1)
	if err != nil {
		return Candidate{}, nil, err
	}
	stake, standing := stakes.standing(agent.ID, set.Epoch+1, e.state.Params)
	c.Stake, verdict = stake, append(verdict, standing...)
	if removed {
		verdict = append(verdict, atMost("removals this epoch", 1, 0))
	}
	c, err = c.normal()
	return c, verdict, err
}

func (v Validator) nextTenure() int { return min(v.Tenure, maxCount-1) + 1 }

// CloseRegistration fixes the pool and the seed for the next epoch. The root is
// that of the first HARD round at or after [Epoch.Due], and seats is from
// [SetSize]. Of the agents, those that meet [Epoch.Eligibility] are the pool;
// one with impossible figures is left out, so that it cannot stop the draw.
func (e *Epoch) CloseRegistration(stakes *Stakes, agents []Agent, seats int, root Hash, now time.Time) error {
	set := e.state.Set
	if err := cmp.Or(e.ending(PhaseRegistering, now), stakes.serves(set)); err != nil {
		return err
	}
	draw := Draw{Epoch: set.Epoch + 1, Seed: NextSeed(set.Seed, root), Seats: seats, Params: e.state.Params}
	for _, agent := range agents {
		if c, verdict, err := e.candidate(stakes, agent); err == nil && verdict.Met() {
			draw.Candidates = append(draw.Candidates, c)
		}
	}
	draw, err := draw.normal()
	if err != nil {
		return err
	}
	// After a stall, candidates still get half a day.
	e.state.Phase, e.state.Due, e.state.Draw = PhaseDrawing, later(set.End.Add(-day), stamp(now).Add(day/2)), &draw
	return nil
}

// Draw returns the draw that is open for tickets, and false outside that phase.
func (e *Epoch) Draw() (Draw, bool) {
	if e.state.Draw == nil {
		return Draw{}, false
	}
	draw := *e.state.Draw
	draw.Candidates = cloneCandidates(draw.Candidates)
	return draw, true
}

// AddTicket verifies and keeps a candidate's ticket.
func (e *Epoch) AddTicket(t Ticket, now time.Time) error {
	if _, err := e.inDraw(t.Candidate); err != nil {
		return err
	}
	if !now.Before(e.state.Due) {
		return ErrLate
	}
	if _, known := e.state.Tickets[t.Candidate]; known {
		return faults.Wrap(ErrDuplicate, "ticket of %v", t.Candidate)
	}
	if err := t.Verify(e.state.Draw.Seed); err != nil {
		return err
	}
	t.Proof = slices.Clone(t.Proof)
	e.state.Tickets[t.Candidate] = t
	return nil
}

// Suspend takes a candidate out of the open draw, as when it loses its last attestation.
func (e *Epoch) Suspend(candidate identity.ID) error {
	place, err := e.inDraw(candidate)
	if err != nil {
		return err
	}
	e.state.Draw.Candidates = slices.Delete(e.state.Draw.Candidates, place, place+1)
	delete(e.state.Tickets, candidate)
	return nil
}

func (e *Epoch) inDraw(id identity.ID) (int, error) {
	if err := e.during(PhaseDrawing); err != nil {
		return 0, err
	}
	place, found := slices.BinarySearchFunc(e.state.Draw.Candidates, Candidate{ID: id}, byCandidate)
	if !found {
		return 0, faults.Wrap(ErrUnknown, "%v is not a candidate", id)
	}
	return place, nil
}

// Select runs the draw, locks the winners' stakes and prepares the handoff,
// which lists the given elevations as pending. It returns the selection, for
// publishing. If the pool is too small, that seats nobody and the old set stays.
func (e *Epoch) Select(stakes *Stakes, elevations []Hash, now time.Time) (Selection, error) {
	set := e.state.Set
	if err := cmp.Or(e.ending(PhaseDrawing, now), stakes.serves(set)); err != nil {
		return Selection{}, err
	}
	draw, tickets := e.remaining(stakes)
	start := later(set.End, stamp(now))
	next := Set{
		Network: set.Network, Epoch: set.Epoch + 1, Seed: draw.Seed, Previous: set.Hash(),
		Start: start, End: start.Add(time.Duration(e.state.NextParams.EpochDays) * day),
	}
	// The tickets were checked on arrival, so only a short pool can fail here.
	selection, err := draw.seat(tickets)
	if err == nil {
		next.Selection, next.Validators = selection.Hash(), cloneValidators(selection.Seated)
	} else {
		selection, next.Validators = Selection{Draw: draw, Tickets: tickets}, cloneValidators(set.Validators)
		for i := range next.Validators {
			v := &next.Validators[i]
			v.Tenure, v.Ticket = v.nextTenure(), Hash{}
			if stake, _ := stakes.Stake(v.ID); stake.Status == StakeSlashed && next.others(v.ID) >= next.Quorum() {
				v.Removed = true // it has nothing left to lose
			}
		}
	}
	stakes.lock(next)

	handoff := Handoff{Incoming: next, Performance: e.Performance()}
	handoff.Elevations = slices.Compact(slices.SortedFunc(slices.Values(elevations), Hash.compare))
	for _, c := range stakes.state.Cases {
		handoff.Cases = append(handoff.Cases, c.ID)
	}
	e.state.Phase, e.state.Due, e.state.Transition = PhaseHandingOff, start, &Transition{Handoff: handoff}
	e.state.Draw, e.state.Tickets = nil, map[identity.ID]Ticket{}
	return selection, nil
}

// remaining returns the draw without those who have unbonded, been found guilty
// or been removed since it was fixed, and with the others' stakes as they are now.
func (e *Epoch) remaining(stakes *Stakes) (Draw, []Ticket) {
	draw, set := *e.state.Draw, e.state.Set
	draw.Candidates = nil
	var tickets []Ticket
	for _, c := range e.state.Draw.Candidates {
		stake, standing := stakes.standing(c.ID, draw.Epoch, draw.Params)
		if _, seated := set.place(c.ID); seated && !set.Has(c.ID) || !standing.Met() || stakes.penalties(c.ID) > 0 {
			continue
		}
		c.Stake = stake
		draw.Candidates = append(draw.Candidates, c)
		if t, drawn := e.state.Tickets[c.ID]; drawn {
			tickets = append(tickets, t)
		}
	}
	return draw, tickets
}

func (e *Epoch) during(phase Phase) error {
	if e.state.Phase != phase {
		return faults.Wrap(ErrStep, "the epoch is %q, not %q", e.state.Phase, phase)
	}
	return nil
}

func (e *Epoch) ending(phase Phase, now time.Time) error {
	return cmp.Or(e.during(phase), notBefore(now, e.state.Due, "the end of the phase"))
}

// MarshalJSON saves the state.
func (e Epoch) MarshalJSON() ([]byte, error) { return save("epoch", e.state) }

// UnmarshalJSON restores the state. It checks its shape, not its signatures or proofs.
func (e *Epoch) UnmarshalJSON(data []byte) error { return restore("epoch", data, &e.state) }

func (s epochState) check() error {
	err := faults.Join(
		s.Set.check(), s.Params.Check(), s.NextParams.Check(),
		need(slices.Contains([]Phase{PhaseRegistering, PhaseDrawing, PhaseHandingOff}, s.Phase) && s.Tickets != nil &&
			(s.Phase == PhaseDrawing) == (s.Draw != nil) && (s.Phase == PhaseHandingOff) == (s.Transition != nil),
			"the phase does not match the rest"),
		need(slices.EqualFunc(s.Records, s.Set.Validators, func(p Performance, v Validator) bool {
			return p.Validator == v.ID && p.check() == nil
		}), "the performance records do not match the set"),
	)
	if s.Draw != nil {
		err = cmp.Or(err, s.Draw.check())
	}
	if s.Transition != nil {
		err = cmp.Or(err, s.Transition.check(s.Set))
	}
	for _, id := range sortedIDs(s.Tickets) {
		err = cmp.Or(err, need(s.Draw != nil && s.Tickets[id].Candidate == id, "a ticket is misfiled"))
	}
	for _, m := range s.Motions {
		err = cmp.Or(err, need(ascending(m.Approvers, identity.ID.Compare), "approvals are repeated or out of order"))
	}
	return err
}
