package validators

import (
	"cmp"
	"slices"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	emergencyShare fixed.Value = 9000
	removalShare   fixed.Value = 9500
	// maxMotions is how many motions one validator may open in an epoch.
	maxMotions = 16
)

// Action is what a motion does.
type Action string

// The actions. All but the first are emergency powers, and take effect at once.
const (
	// ActionChange sets a parameter from the next epoch, at that parameter's threshold.
	ActionChange Action = "change"
	// ActionEmergencyChange sets a parameter, at 90%.
	ActionEmergencyChange Action = "emergency_change"
	// ActionPause stops elevations until an [ActionResume]. Each needs 90%.
	ActionPause  Action = "pause"
	ActionResume Action = "resume"
	// ActionRemove takes a validator's vote away, at 95% of the others.
	ActionRemove Action = "remove"
)

// Motion is a decision put to the validators of one epoch. It lapses with the epoch.
type Motion struct {
	Network Hash   `json:"network"`
	Epoch   uint64 `json:"epoch"`
	// Number tells apart motions that are otherwise equal, such as a second pause.
	Number uint32 `json:"number,omitempty"`
	Action Action `json:"action"`
	// Parameter and Value are for a change. Value is in the field's own unit:
	// days, epochs or ten-thousandths.
	Parameter Parameter `json:"parameter,omitempty"`
	Value     int64     `json:"value,omitempty"`
	// Validator is for a removal.
	Validator identity.ID `json:"validator"`
}

// Sign returns a validator's approval of the motion.
func (m Motion) Sign(key identity.Signer) (Endorsement, error) { return m.message().sign(key) }

func (m Motion) message() message {
	return newMessage("motion", m.Network).uint(m.Epoch).uint(uint64(m.Number)).text(string(m.Action)).
		text(string(m.Parameter)).int(m.Value).raw(m.Validator)
}

type motionState struct {
	ID        Hash          `json:"id"`
	Mover     identity.ID   `json:"mover"`
	Approvers []identity.ID `json:"approvers"`
	Carried   bool          `json:"carried"`
}

// Approve counts an approval. The motion is carried out by the call whose verdict is met.
func (e *Epoch) Approve(m Motion, approval Endorsement) (Verdict, error) {
	set := e.state.Set
	if m.Network != set.Network {
		return nil, ErrNetwork
	}
	if m.Epoch != set.Epoch {
		return nil, faults.Wrap(ErrStep, "the motion is for epoch %d, not %d", m.Epoch, set.Epoch)
	}
	share, err := e.admissible(m)
	if err = cmp.Or(set.member(approval.Signer), err); err != nil {
		return nil, err
	}
	if approval.Signer == m.Validator {
		return nil, faults.Wrap(ErrForbidden, "a validator has no vote on its own removal")
	}
	signed := m.message()
	id := signed.hash()
	place := slices.IndexFunc(e.state.Motions, func(s motionState) bool { return s.ID == id })
	switch {
	case place < 0 && countOf(e.state.Motions, func(s motionState) bool { return s.Mover == approval.Signer }) >= maxMotions:
		return nil, faults.Wrap(ErrLimit, "%v has opened %d motions this epoch", approval.Signer, maxMotions)
	case place >= 0 && e.state.Motions[place].Carried:
		return nil, faults.Wrap(ErrDuplicate, "the motion has carried")
	case place >= 0 && slices.Contains(e.state.Motions[place].Approvers, approval.Signer):
		return nil, faults.Wrap(ErrDuplicate, "%v has approved", approval.Signer)
	}
	if err := signed.verify(approval); err != nil {
		return nil, err
	}
	if place < 0 {
		place, e.state.Motions = len(e.state.Motions), append(e.state.Motions, motionState{ID: id, Mover: approval.Signer})
	}
	state := &e.state.Motions[place]
	state.Approvers, _ = insert(state.Approvers, approval.Signer, identity.ID.Compare)
	verdict := Verdict{atLeast("approvals", countOf(state.Approvers, set.Has), shareOf(set.others(m.Validator), share))}
	if verdict.Met() {
		state.Carried, state.Approvers = true, nil
		e.carry(m)
	}
	return verdict, nil
}

// admissible checks that a motion could be carried out now, and returns the share that it needs.
func (e *Epoch) admissible(m Motion) (fixed.Value, error) {
	change := m.Action == ActionChange || m.Action == ActionEmergencyChange
	if !change && (m.Parameter != "" || m.Value != 0) || m.Action != ActionRemove && !m.Validator.IsZero() {
		return 0, faults.Wrap(ErrInvalid, "the motion has a field that its action does not use")
	}
	switch m.Action {
	case ActionChange:
		_, err := e.state.Params.with(m.Parameter, m.Value)
		return m.Parameter.threshold(), err
	case ActionEmergencyChange:
		_, err := e.state.Params.with(m.Parameter, m.Value)
		return emergencyShare, err
	case ActionPause, ActionResume:
		if e.state.Paused == (m.Action == ActionPause) {
			return 0, faults.Wrap(ErrStep, "there is nothing to %s", m.Action)
		}
		return emergencyShare, nil
	case ActionRemove:
		if !e.state.Set.Has(m.Validator) {
			return 0, faults.Wrap(ErrUnknown, "%v is not a validator", m.Validator)
		}
		for _, set := range e.sets() {
			if set.others(m.Validator) < set.Quorum() {
				return 0, faults.Wrap(ErrStep, "epoch %d would be left without a quorum", set.Epoch)
			}
		}
		return removalShare, nil
	default:
		return 0, unknown("action", m.Action)
	}
}

// carry applies an admissible motion.
func (e *Epoch) carry(m Motion) {
	switch m.Action {
	case ActionEmergencyChange:
		e.state.Params, _ = e.state.Params.with(m.Parameter, m.Value)
		fallthrough
	case ActionChange:
		e.state.NextParams, _ = e.state.NextParams.with(m.Parameter, m.Value)
	case ActionPause, ActionResume:
		e.state.Paused = m.Action == ActionPause
	case ActionRemove:
		for _, set := range e.sets() {
			if place, seated := set.place(m.Validator); seated {
				set.Validators[place].Removed = true
			}
		}
	}
}

// sets returns the sitting set, and the incoming one once it is drawn.
func (e *Epoch) sets() []*Set {
	if t := e.state.Transition; t != nil {
		return []*Set{&e.state.Set, &t.Handoff.Incoming}
	}
	return []*Set{&e.state.Set}
}
