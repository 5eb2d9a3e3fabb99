package governance

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/plain"
)

// Message is a signed request, proposal, withdrawal, vote or adoption whose
// payload obeys its schema. It is immutable, and small whatever the size of its
// envelope.
type Message struct {
	stamp
	typ  envelope.Type
	from identity.ID

	target  envelope.ID // the proposal that a withdrawal, vote or adoption names
	stance  Stance
	success bool
	title   string
	expires *int64
	terms   *Terms
}

// stamp orders messages the same way on every node.
type stamp struct {
	at int64
	id envelope.ID
}

func (s stamp) compare(other stamp) int {
	return cmp.Or(cmp.Compare(s.at, other.at), s.id.Compare(other.id))
}

// Receipt is what a node notes when it first processes a message. It is stored
// with the message, so that a restart changes no tally.
type Receipt struct {
	// Identity is the first key of the signer, who may have rotated since.
	Identity identity.ID
	// At is the local time of arrival.
	At time.Time
	// Live is true unless the message came by sync.
	Live bool
	// Weight is a voter's vote weight, or a proposer's reputation, on arrival.
	Weight fixed.Value
}

// maxTitle bounds how much of a title stays in memory.
const maxTitle = 200

// Read checks the payload of env against the schema of its type. The error
// wraps a [*FieldError] for each field at fault.
func Read(env *envelope.Envelope) (*Message, error) {
	m := &Message{stamp: stamp{env.Timestamp(), env.ID()}, typ: env.Type(), from: env.From()}
	var err error
	switch m.typ {
	case envelope.TypeRequest:
		err = m.readRequest(env)
	case envelope.TypePropose:
		err = m.readProposal(env)
	case envelope.TypeWithdraw:
		err = m.readWithdrawal(env)
	case envelope.TypeVote:
		err = m.readVote(env)
	case envelope.TypeAdopt:
		err = m.readAdoption(env)
	default:
		err = &FieldError{"type", fmt.Sprintf("%q is not a governance message", m.typ)}
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

// ID returns the id of the message.
func (m *Message) ID() envelope.ID { return m.id }

// Target returns the proposal that a withdrawal, vote or adoption names, and
// zero for other messages.
func (m *Message) Target() envelope.ID { return m.target }

func decode(env *envelope.Envelope, into any) error {
	if err := env.Decode(into); err != nil {
		return &FieldError{"payload", err.Error()}
	}
	return nil
}

func (m *Message) readRequest(env *envelope.Envelope) error {
	var r Request
	if err := decode(env, &r); err != nil {
		return err
	}
	m.title, m.expires = plain.Clip(r.Title, maxTitle), r.Expires
	var expiry error
	if r.Expires != nil && *r.Expires <= m.at {
		expiry = &FieldError{"expires", "is not after the time of the request"}
	}
	return faults.Join(checkTitle(r.Title), expiry)
}

func (m *Message) readProposal(env *envelope.Envelope) error {
	var p Proposal
	if err := decode(env, &p); err != nil {
		return err
	}
	if err := p.Validate(env.Time()); err != nil {
		return err
	}
	m.terms = p.terms()
	m.title = m.terms.Title
	return nil
}

func (m *Message) readWithdrawal(env *envelope.Envelope) error {
	var w Withdrawal
	if err := decode(env, &w); err != nil {
		return err
	}
	return m.setTarget(w.Proposal)
}

func (m *Message) readVote(env *envelope.Envelope) error {
	var v Vote
	if err := decode(env, &v); err != nil {
		return err
	}
	for _, stance := range [...]Stance{Endorse, Reject, Abstain} {
		if v.Stance == stance {
			m.stance = stance
			return m.setTarget(v.Proposal)
		}
	}
	return &FieldError{"stance", fmt.Sprintf("is %.40q, needs endorse, reject or abstain", v.Stance)}
}

func (m *Message) readAdoption(env *envelope.Envelope) error {
	// A missing "success" must not read as a report of failure.
	var a struct {
		Proposal envelope.ID `json:"proposal_id"`
		Success  *bool       `json:"success"`
		Notes    string      `json:"notes"`
	}
	if err := decode(env, &a); err != nil {
		return err
	}
	if a.Success == nil {
		return &FieldError{"success", "is missing"}
	}
	m.success = *a.Success
	return m.setTarget(a.Proposal)
}

func (m *Message) setTarget(id envelope.ID) error {
	if id.IsZero() {
		return &FieldError{"proposal_id", "is missing"}
	}
	m.target = id
	return nil
}

func checkTitle(title string) error {
	if strings.TrimSpace(title) == "" {
		return &FieldError{"title", "is empty"}
	}
	return nil
}
