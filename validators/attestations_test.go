package validators

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/identity"
)

const subject = 150

func (w *world) attestation(kind AttestationKind, by int, changes ...func(*Attestation)) Attestation {
	a := Attestation{Network: network, Kind: kind, Subject: id(subject), Proof: hashOf("person"), At: w.now}
	for _, change := range changes {
		change(&a)
	}
	return must(a.Sign(keyOf(id(by))))
}

func (w *world) social(a Attestation) func() error {
	return func() error { return w.attestations.AddSocial(a, w.epoch.Set(), w.now) }
}

func (w *world) external(a Attestation) func() error {
	return func() error { return w.attestations.AddExternal(a, w.now) }
}

func (w *world) held() []AttestationKind { return w.attestations.Held(id(subject), w.now) }

func TestSocialAttestationNeedsThreeValidatorsAndLastsAYear(t *testing.T) {
	w := newWorld(t, 4)
	w.refuses(ErrForbidden, w.social(w.attestation(AttestationSocialValidator, 9)))
	w.refuses(ErrInvalid, w.social(w.attestation(AttestationSocialValidator, 0, func(a *Attestation) { a.Subject = id(0) })))
	w.refuses(ErrInvalid, w.social(w.attestation(AttestationGovernmentID, 0)))
	for _, by := range []int{0, 1, 1} {
		w.pass(time.Hour)
		w.ok(w.social(w.attestation(AttestationSocialValidator, by, func(a *Attestation) { a.Expires = w.now.Add(5 * year) }))())
	}
	require.Empty(t, w.held())
	w.ok(w.social(w.attestation(AttestationSocialValidator, 2))())
	w.now = founding.Add(time.Hour + year - time.Millisecond)
	require.Equal(t, []AttestationKind{AttestationSocialValidator}, w.held())
	w.pass(time.Millisecond)
	require.Empty(t, w.held())
}

func TestMembershipNeedsTwoEstablishedFederations(t *testing.T) {
	w := newWorld(t, 4)
	vouch := func(name string, change func(*Federation)) func() error {
		f := Federation{Name: name, Founded: w.now.Add(-366 * day), Speakers: []identity.ID{id(120)}}
		for i := range 51 {
			f.Members = append(f.Members, id(subject-i))
		}
		change(&f)
		a := w.attestation(AttestationFederationMember, 120, func(a *Attestation) { a.Federation = name })
		return func() error { return w.attestations.AddMembership(a, f, w.now) }
	}
	w.refuses(ErrNotEligible, vouch("a", func(f *Federation) { f.Founded = f.Founded.Add(day) }))
	w.refuses(ErrNotEligible, vouch("a", func(f *Federation) { f.Founded = time.Time{} }))
	w.refuses(ErrNotEligible, vouch("a", func(f *Federation) { f.Members[50] = f.Members[49] }))
	w.refuses(ErrNotEligible, vouch("a", func(f *Federation) { f.Members[0] = id(0) }))
	w.refuses(ErrForbidden, vouch("a", func(f *Federation) { f.Speakers = nil }))
	w.refuses(ErrInvalid, vouch("a", func(f *Federation) { f.Name = "b" }))
	for _, name := range []string{"a", "a", "b"} {
		require.Empty(t, w.held())
		w.pass(time.Hour)
		w.ok(vouch(name, func(*Federation) {})())
	}
	require.Equal(t, []AttestationKind{AttestationFederationMember}, w.held())
}

func TestExternalAttestationsFollowTheirProvider(t *testing.T) {
	w := newWorld(t, 4)
	w.refuses(ErrForbidden, w.external(w.attestation(AttestationGovernmentID, 0)))
	w.refuses(ErrForbidden, w.external(w.attestation(AttestationSocialValidator, provider)))
	w.ok(w.external(w.attestation(AttestationBiometricPoH, provider, func(a *Attestation) { a.Region = "north" }))())
	w.pass(time.Hour)
	w.ok(w.external(w.attestation(AttestationGovernmentID, provider, func(a *Attestation) { a.Region = "south" }))())
	w.ok(w.external(w.attestation(AttestationWebOfTrust, provider, func(a *Attestation) { a.Expires = w.now.Add(day) }))())
	require.Equal(t, []AttestationKind{AttestationGovernmentID, AttestationBiometricPoH, AttestationWebOfTrust}, w.held())
	w.pass(day)
	require.Equal(t, []AttestationKind{AttestationGovernmentID, AttestationBiometricPoH}, w.held())
	require.Equal(t, "south", w.attestations.Region(id(subject), w.now))
	w.pass(29 * day)
	require.Equal(t, "north", w.attestations.Region(id(subject), w.now))
	w.pass(50 * year)
	require.Equal(t, []AttestationKind{AttestationBiometricPoH}, w.held())
}

func TestALostAttestationSuspendsAndCannotBeReplayed(t *testing.T) {
	w := newWorld(t, 4)
	a, candidate := w.attestation(AttestationBiometricPoH, provider), agent(subject)
	twin := func() error {
		return w.external(w.attestation(AttestationBiometricPoH, provider, func(a *Attestation) { a.Subject = id(subject + 1) }))()
	}
	eligible := func() bool {
		candidate.Attestations = len(w.held())
		return must(w.epoch.Params().Eligibility(candidate, 9)).Met()
	}
	w.ok(w.external(a)())
	require.True(t, eligible())
	w.restart()
	w.refuses(ErrDuplicate, twin)

	w.ok(w.attestations.Revoke(id(subject), a.ID(), w.now))
	require.False(t, eligible())
	w.refuses(ErrUnknown, func() error { return w.attestations.Revoke(id(subject), a.ID(), w.now) })
	w.pass(attestationWindow)
	w.attestations.Prune(w.now)
	w.refuses(ErrDuplicate, w.external(a))
	w.pass(time.Millisecond)
	w.attestations.Prune(w.now)
	require.Empty(t, w.attestations.state.Subjects)
	w.refuses(ErrStep, w.external(a))
	w.ok(twin())
}

func TestBadAttestations(t *testing.T) {
	w := newWorld(t, 31)
	for _, c := range []struct {
		want  error
		spoil func(*Attestation)
	}{
		{ErrNetwork, func(a *Attestation) { a.Network = Hash{} }},
		{ErrInvalid, func(a *Attestation) { a.Proof = Hash{} }},
		{ErrInvalid, func(a *Attestation) { a.Federation = "a" }},
		{ErrInvalid, func(a *Attestation) { a.Expires = a.At }},
		{ErrStep, func(a *Attestation) { a.At = a.At.Add(clockSkew + time.Second) }},
		{identity.ErrSignature, func(a *Attestation) { a.Region = "elsewhere" }},
	} {
		a := w.attestation(AttestationGovernmentID, provider)
		c.spoil(&a)
		w.refuses(c.want, w.external(a))
	}
	for by := range maxSourcesPerKind {
		w.ok(w.social(w.attestation(AttestationSocialValidator, by))())
	}
	w.refuses(ErrLimit, w.social(w.attestation(AttestationSocialValidator, 30)))
	for i := range maxVouchedByOne {
		w.ok(w.social(w.attestation(AttestationSocialValidator, 30, func(a *Attestation) { a.Subject = identity.ID(hashOf(i)) }))())
	}
	require.ErrorIs(t, w.social(w.attestation(AttestationSocialValidator, 30, func(a *Attestation) { a.Subject = id(0) }))(), ErrLimit)
}
