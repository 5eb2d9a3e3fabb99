package validators

import (
	"cmp"
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	// attestationWindow is how long an attestation may take to arrive. A record
	// outlives it, so that nothing replaced or revoked can be sent again.
	attestationWindow = 7 * day
	// clockSkew is how far an attester's clock may be ahead of the ledger's.
	clockSkew = 5 * time.Minute

	maxSourcesPerKind = 16
	maxVouchedByOne   = 1024
)

// Attestations holds the attestations that have been accepted.
// [Genesis.Start] makes the first.
type Attestations struct {
	state attestationsState
	// people maps a provider's proof to its subject, and vouched counts each validator's records.
	people  map[person]identity.ID
	vouched map[identity.ID]int
}

type attestationsState struct {
	Network   Hash       `json:"network"`
	Providers []Provider `json:"providers"`
	// Subjects lists each one's records in the order of bySource.
	Subjects map[identity.ID][]attested `json:"subjects"`
}

type attested struct {
	Attestation
	// Until is when it ends, by expiry or revocation. Zero is never.
	Until time.Time `json:"until"`
}

type person struct {
	provider identity.ID
	kind     AttestationKind
	proof    Hash
}

func (a attested) live(now time.Time) bool { return a.Until.IsZero() || now.Before(a.Until) }

// bySource makes equal the records that replace each other.
func bySource(a, b attested) int {
	order := cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Federation, b.Federation))
	if a.Kind == AttestationFederationMember {
		return order
	}
	return cmp.Or(order, a.Signer.Compare(b.Signer))
}

// AddSocial accepts a validator's word. It lasts a year at most, and outlasts the validator's seat.
func (r *Attestations) AddSocial(a Attestation, set Set, now time.Time) error {
	if err := cmp.Or(need(a.Kind == AttestationSocialValidator, "its kind is not %s", AttestationSocialValidator), set.member(a.Signer)); err != nil {
		return err
	}
	return r.add(a, year, now)
}

// AddMembership accepts an established federation's word for a member. It lasts a year at most.
func (r *Attestations) AddMembership(a Attestation, f Federation, now time.Time) error {
	if a.Kind != AttestationFederationMember || a.Federation != f.Name {
		return faults.Wrap(ErrInvalid, "it does not attest membership of this federation")
	}
	if !slices.Contains(f.Speakers, a.Signer) {
		return faults.Wrap(ErrForbidden, "%v does not speak for the federation", a.Signer)
	}
	verdict := append(f.Established(now), holds("active membership", slices.Contains(f.Members, a.Subject)))
	if err := verdict.err(ErrNotEligible); err != nil {
		return err
	}
	return r.add(a, year, now)
}

// AddExternal accepts the word of a provider named at genesis.
// One person's proof stands for one subject at a time.
func (r *Attestations) AddExternal(a Attestation, now time.Time) error {
	place := findProvider(r.state.Providers, a.Signer, a.Kind)
	if place < 0 {
		return faults.Wrap(ErrForbidden, "%v is not a provider of this kind", a.Signer)
	}
	if other, bound := r.people[person{a.Signer, a.Kind, a.Proof}]; bound && other != a.Subject {
		return faults.Wrap(ErrDuplicate, "the same proof stands for %v", other)
	}
	return r.add(a, time.Duration(r.state.Providers[place].ValidDays)*day, now)
}

func (r *Attestations) add(a Attestation, longest time.Duration, now time.Time) error {
	a.At, a.Expires = stamp(a.At), stamp(a.Expires)
	if a.Network != r.state.Network || r.state.Subjects == nil {
		return ErrNetwork
	}
	if err := cmp.Or(a.check(), need(a.Signer != a.Subject, "nobody attests to themselves")); err != nil {
		return err
	}
	record := attested{a, a.Expires}
	if limit := a.At.Add(longest); longest > 0 && record.live(limit) {
		record.Until = limit
	}
	if a.At.After(now.Add(clockSkew)) || now.Sub(a.At) > attestationWindow || !record.live(now) {
		return faults.Wrap(ErrStep, "the attestation is postdated, expired or over %d days old", attestationWindow/day)
	}
	records := r.state.Subjects[a.Subject]
	place, replaces := slices.BinarySearchFunc(records, record, bySource)
	switch {
	case replaces && !a.At.After(records[place].At):
		return faults.Wrap(ErrDuplicate, "this source has attested at the same time or later")
	case !replaces && countOf(records, func(o attested) bool { return o.Kind == a.Kind }) >= maxSourcesPerKind:
		return faults.Wrap(ErrLimit, "the subject has %d attestations of this kind", maxSourcesPerKind)
	case !replaces && a.Kind == AttestationSocialValidator && r.vouched[a.Signer] >= maxVouchedByOne:
		return faults.Wrap(ErrLimit, "the validator vouches for %d agents", maxVouchedByOne)
	}
	if err := a.message().verify(a.Endorsement); err != nil {
		return err
	}
	if replaces {
		r.unindex(records[place])
		records[place] = record
	} else {
		r.state.Subjects[a.Subject] = slices.Insert(records, place, record)
	}
	r.index(record)
	return nil
}

// Revoke ends a subject's attestation, by its id. The host calls it when the
// attester asks, or when the subject leaves the federation that vouched.
func (r *Attestations) Revoke(subject identity.ID, id Hash, now time.Time) error {
	if err := checkTime("now", now); err != nil {
		return err
	}
	for i, record := range r.state.Subjects[subject] {
		if record.live(now) && record.ID() == id {
			r.state.Subjects[subject][i].Until = stamp(now)
			return nil
		}
	}
	return faults.Wrap(ErrUnknown, "%v has no live attestation %v", subject, id)
}

// Live returns the subject's attestations that have not expired or been revoked.
func (r *Attestations) Live(subject identity.ID, now time.Time) []Attestation {
	var live []Attestation
	for _, record := range r.state.Subjects[subject] {
		if record.live(now) {
			live = append(live, record.Attestation)
		}
	}
	return live
}

// Held returns the kinds for which the subject has enough live attestations.
// A subject that holds none is suspended: it is not eligible until it does.
func (r *Attestations) Held(subject identity.ID, now time.Time) []AttestationKind {
	live := r.Live(subject, now)
	return slices.DeleteFunc(attestationKinds(), func(kind AttestationKind) bool {
		return countOf(live, func(a Attestation) bool { return a.Kind == kind }) < kind.sources()
	})
}

// Region returns the region in the subject's newest live attestation that has one.
func (r *Attestations) Region(subject identity.ID, now time.Time) string {
	var newest Attestation
	for _, a := range r.Live(subject, now) {
		if a.Region != "" && a.At.After(newest.At) {
			newest = a
		}
	}
	return newest.Region
}

// Prune forgets what has ended and can no longer be replayed, which frees its
// place and its proof. It reads every record, so once an epoch is enough.
func (r *Attestations) Prune(now time.Time) {
	for subject, records := range r.state.Subjects {
		records = slices.DeleteFunc(records, func(record attested) bool {
			if record.live(now) || now.Sub(record.At) <= attestationWindow {
				return false
			}
			r.unindex(record)
			return true
		})
		if r.state.Subjects[subject] = records; len(records) == 0 {
			delete(r.state.Subjects, subject)
		}
	}
}

func (r *Attestations) index(record attested) {
	if r.people == nil {
		r.people, r.vouched = map[person]identity.ID{}, map[identity.ID]int{}
	}
	if record.Kind == AttestationSocialValidator {
		r.vouched[record.Signer]++
	} else if record.Kind.external() {
		r.people[person{record.Signer, record.Kind, record.Proof}] = record.Subject
	}
}

func (r *Attestations) unindex(record attested) {
	if record.Kind != AttestationSocialValidator {
		delete(r.people, person{record.Signer, record.Kind, record.Proof})
	} else if r.vouched[record.Signer]--; r.vouched[record.Signer] == 0 {
		delete(r.vouched, record.Signer)
	}
}

// MarshalJSON saves the state.
func (r Attestations) MarshalJSON() ([]byte, error) { return save("attestations", r.state) }

// UnmarshalJSON restores the state. It checks its shape, not its signatures.
func (r *Attestations) UnmarshalJSON(data []byte) error {
	if err := restore("attestations", data, &r.state); err != nil {
		return err
	}
	r.people, r.vouched = nil, nil
	for _, records := range r.state.Subjects {
		for _, record := range records {
			r.index(record)
		}
	}
	return nil
}

func (s attestationsState) check() error {
	people := map[person]bool{}
	for _, subject := range sortedIDs(s.Subjects) {
		records := s.Subjects[subject]
		for _, record := range records {
			who := person{record.Signer, record.Kind, record.Proof}
			err := faults.Join(
				record.check(),
				need(record.Subject == subject && record.Network == s.Network, "an attestation of %v is misfiled", subject),
				need(!people[who], "one proof stands for two subjects"),
			)
			if err != nil {
				return err
			}
			people[who] = record.Kind.external()
		}
		if !ascending(records, bySource) {
			return faults.Wrap(ErrInvalid, "the attestations of %v are repeated or out of order", subject)
		}
	}
	return faults.Join(need(s.Subjects != nil, "no list of subjects"), checkProviders(s.Providers))
}
