package federation

import (
	"cmp"
	"encoding/hex"
	"slices"
	"time"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/hextext"
)

const (
	maxLinks         = 64
	maxVerifications = 256
)

// BeliefID names a belief. It is spelled as a federation's ID is.
type BeliefID string

// Hash is a SHA-256 digest of content that the host keeps.
type Hash [32]byte

// String returns the hash in lower-case hex.
func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText returns the hash in lower-case hex.
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText reads what MarshalText wrote.
func (h *Hash) UnmarshalText(text []byte) error {
	if err := hextext.Decode(h[:], text); err != nil {
		return faults.Wrap(ErrInvalid, "hash %v", err)
	}
	return nil
}

// Belief is one federation's statement of something. Beliefs with the same
// Content say the same thing.
type Belief struct {
	ID         BeliefID    `json:"id"`
	Federation ID          `json:"federation"`
	Author     identity.ID `json:"author"`
	// Domain is the topic, spelled as an ID is. Its case does not matter.
	Domain     string      `json:"domain"`
	Content    Hash        `json:"content"`
	Confidence fixed.Value `json:"confidence"`
	Shared     time.Time   `json:"shared"`
	// Evidence has at most 64 links, and Verifications at most 256 entries.
	Evidence      []Link         `json:"evidence"`
	Verifications []Verification `json:"verifications"`
}

// Link is one step of an evidence chain. It has a Belief or a Source.
type Link struct {
	// Belief need not exist yet, and may lead back to where the chain began.
	Belief BeliefID `json:"belief,omitempty"`
	// Source is any text that CanonicalSource reads, and is kept in that form.
	Source string `json:"source,omitempty"`
	// Derivation is the host's word, if any, for how the belief follows from this.
	Derivation string `json:"derivation,omitempty"`
}

// Verification is one agent's check of another's belief.
type Verification struct {
	Verifier identity.ID `json:"verifier"`
	// Expertise is the verifier's reputation in the belief's domain. The host
	// supplies it, never the verifier.
	Expertise fixed.Value `json:"expertise"`
	Confirms  bool        `json:"confirms"`
	At        time.Time   `json:"at"`
}

// tidy checks the belief and returns a copy in canonical form.
func (b Belief) tidy(created, now time.Time) (Belief, error) {
	err := faults.Join(checkName("belief id", b.ID), checkAgent("author", b.Author), checkName("domain", b.Domain),
		checkHash("content", b.Content), checkScore("confidence", b.Confidence), checkTime("sharing time", b.Shared, created, now),
		checkList("verifiers", b.Verifications, maxVerifications, func(v Verification) identity.ID { return v.Verifier }))
	if len(b.Evidence) > maxLinks {
		err = faults.Join(err, faults.Wrap(ErrLimit, "%d links of evidence, at most %d", len(b.Evidence), maxLinks))
	}
	if err != nil {
		return b, err
	}
	b.Shared, b.Evidence = b.Shared.UTC(), slices.Clone(b.Evidence)
	for i := range b.Evidence {
		if err := b.Evidence[i].tidy(); err != nil {
			return b, err
		}
	}
	b.Verifications = slices.SortedFunc(slices.Values(b.Verifications), byExpertise)
	for i, v := range b.Verifications {
		if err := b.checkVerification(v, now); err != nil {
			return b, err
		}
		b.Verifications[i].At = v.At.UTC()
	}
	return b, nil
}

func (l *Link) tidy() (err error) {
	switch {
	case (l.Belief == "") == (l.Source == ""):
		return faults.Wrap(ErrInvalid, "a link needs a belief or a source, and not both")
	case l.Belief != "":
		err = checkName("linked belief", l.Belief)
	default:
		l.Source, err = CanonicalSource(l.Source)
	}
	if l.Derivation != "" {
		err = faults.Join(err, checkName("derivation", l.Derivation))
	}
	return err
}

func (b *Belief) checkVerification(v Verification, now time.Time) error {
	if v.Verifier == b.Author {
		return faults.Wrap(ErrForbidden, "an author cannot verify its own belief")
	}
	return faults.Join(checkAgent("verifier", v.Verifier), checkScore("expertise", v.Expertise),
		checkTime("verification time", v.At, b.Shared, now))
}

func byExpertise(a, b Verification) int {
	return cmp.Or(cmp.Compare(b.Expertise, a.Expertise), a.Verifier.Compare(b.Verifier))
}

// status weighs the verifications by expertise, so that a crowd of new agents
// cannot overturn a belief. A tie does not confirm.
func (b *Belief) status() (verified, confirmed bool) {
	var pro, contra fixed.Value
	for _, v := range b.Verifications {
		if v.Confirms {
			pro += v.Expertise
		} else {
			contra += v.Expertise
		}
	}
	return pro+contra > 0, pro > contra
}

// Share records a member's belief. The registry sets its time, and it must come
// with no verifications.
func (r *Registry) Share(b Belief) error {
	f, err := r.living(b.Federation)
	switch {
	case err != nil:
		return err
	case !f.has(b.Author):
		return faults.Wrap(ErrForbidden, "%v is not a member of %s", b.Author, f.ID)
	case len(b.Verifications) > 0:
		return faults.Wrap(ErrInvalid, "a new belief has no verifications")
	}
	b.Shared = r.head.Now
	if err := r.addBelief(b); err != nil {
		return err
	}
	r.touch(beliefKind, string(b.ID))
	return nil
}

func (r *Registry) addBelief(b Belief) error {
	f, err := r.lookUp(b.Federation)
	if err != nil {
		return err
	}
	if b, err = b.tidy(f.Created, r.head.Now); err != nil {
		return err
	}
	if r.beliefs[b.ID] != nil {
		return faults.Wrap(ErrDuplicate, "belief %s exists", b.ID)
	}
	r.beliefs[b.ID], f.beliefs = &b, append(f.beliefs, &b)
	return nil
}

// Verify records a verification, and sets its time. A belief that has 256 takes
// another only in place of one with less expertise.
func (r *Registry) Verify(id BeliefID, v Verification) error {
	b, err := r.belief(id)
	if err != nil {
		return err
	}
	v.At = r.head.Now
	if err := b.checkVerification(v, r.head.Now); err != nil {
		return err
	}
	if slices.ContainsFunc(b.Verifications, func(old Verification) bool { return old.Verifier == v.Verifier }) {
		return faults.Wrap(ErrDuplicate, "%v has verified %s already", v.Verifier, id)
	}
	if last := len(b.Verifications) - 1; last == maxVerifications-1 {
		if v.Expertise <= b.Verifications[last].Expertise {
			return faults.Wrap(ErrLimit, "%s has %d verifications of no less expertise", id, maxVerifications)
		}
		b.Verifications = b.Verifications[:last]
	}
	i, _ := slices.BinarySearchFunc(b.Verifications, v, byExpertise)
	b.Verifications = slices.Insert(b.Verifications, i, v)
	r.touch(beliefKind, string(id))
	return nil
}

// Belief returns a copy of a belief.
func (r *Registry) Belief(id BeliefID) (Belief, error) {
	kept, err := r.belief(id)
	if err != nil {
		return Belief{}, err
	}
	b := *kept
	b.Evidence, b.Verifications = slices.Clone(b.Evidence), slices.Clone(b.Verifications)
	return b, nil
}

func (r *Registry) belief(id BeliefID) (*Belief, error) {
	b := r.beliefs[id]
	if b == nil {
		return nil, faults.Wrap(ErrUnknown, "belief %.130q", id)
	}
	return b, nil
}
