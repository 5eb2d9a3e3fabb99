package validators

import (
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

// AttestationKind is the ground on which an agent is held to be a distinct person.
type AttestationKind string

// The kinds. The last three come from outside, through a [Provider].
const (
	// AttestationSocialValidator is held on the word of three validators.
	AttestationSocialValidator AttestationKind = "social_validator"
	// AttestationFederationMember is held on the word of two established federations.
	AttestationFederationMember AttestationKind = "federation_member"
	AttestationGovernmentID     AttestationKind = "government_id"
	AttestationBiometricPoH     AttestationKind = "biometric_poh"
	AttestationWebOfTrust       AttestationKind = "web_of_trust"
)

func attestationKinds() []AttestationKind {
	return []AttestationKind{AttestationSocialValidator, AttestationFederationMember, AttestationGovernmentID, AttestationBiometricPoH, AttestationWebOfTrust}
}

func (k AttestationKind) external() bool {
	return k == AttestationGovernmentID || k == AttestationBiometricPoH || k == AttestationWebOfTrust
}

// sources is how many live attestations it takes to hold the kind.
func (k AttestationKind) sources() int {
	switch k {
	case AttestationSocialValidator:
		return 3
	case AttestationFederationMember:
		return 2
	default:
		return 1
	}
}

// Attestation is one attester's signed word for a subject.
type Attestation struct {
	Network Hash            `json:"network"`
	Kind    AttestationKind `json:"kind"`
	Subject identity.ID     `json:"subject"`
	// Federation is set for [AttestationFederationMember] only.
	Federation string `json:"federation,omitempty"`
	// Region is where the subject is, if the attester knows.
	Region string `json:"region,omitempty"`
	// Proof is the digest of what the attester relied on. A provider must give
	// one, and the same one each time for the same person.
	Proof Hash `json:"proof"`
	// Verifiable is whether a third party can check what Proof stands for.
	Verifiable bool      `json:"verifiable,omitempty"`
	At         time.Time `json:"at"`
	// Expires is zero for as long as the kind, or the provider, allows.
	Expires time.Time `json:"expires"`
	Endorsement
}

// Sign returns the attestation with the key as its attester.
func (a Attestation) Sign(key identity.Signer) (Attestation, error) {
	a.At, a.Expires = stamp(a.At), stamp(a.Expires)
	if err := a.check(); err != nil {
		return Attestation{}, err
	}
	var err error
	a.Endorsement, err = a.message().sign(key)
	return a, err
}

// ID names the attestation.
func (a Attestation) ID() Hash { return a.message().raw(a.Signer).hash() }

func (a Attestation) message() message {
	return newMessage("attestation", a.Network).text(string(a.Kind)).raw(a.Subject).text(a.Federation).
		text(a.Region).raw(a.Proof).flag(a.Verifiable).time(a.At).time(a.Expires)
}

func (a Attestation) check() error {
	if !slices.Contains(attestationKinds(), a.Kind) {
		return unknown("kind of attestation", a.Kind)
	}
	var expiry error
	if !a.Expires.IsZero() {
		expiry = faults.Join(checkTime("expiry", a.Expires), need(a.Expires.After(a.At), "it expires before it is made"))
	}
	return faults.Join(
		need(!a.Subject.IsZero(), "it has no subject"),
		need((a.Kind == AttestationFederationMember) == (a.Federation != ""), "only the kind %s names a federation, and it must", AttestationFederationMember),
		need(!a.Kind.external() || a.Proof != Hash{}, "a provider must give a proof"),
		checkText("federation name", a.Federation, 0, maxName),
		checkText("region", a.Region, 0, maxName),
		checkTime("attestation", a.At),
		expiry,
	)
}

// Provider is a bridge from an outside identity system, trusted for one kind.
type Provider struct {
	Key  identity.ID     `json:"key"`
	Kind AttestationKind `json:"kind"`
	// ValidDays is the longest that its attestations last. Zero is no limit.
	ValidDays int `json:"valid_days,omitempty"`
}

func checkProviders(providers []Provider) error {
	if err := within("number of providers", len(providers), 0, 256); err != nil {
		return err
	}
	for i, p := range providers {
		err := faults.Join(
			need(!p.Key.IsZero(), "providers[%d] has no key", i),
			need(p.Kind.external(), "providers[%d] needs the kind %s, %s or %s", i, AttestationGovernmentID, AttestationBiometricPoH, AttestationWebOfTrust),
			need(p.ValidDays >= 0 && p.ValidDays <= 36_500, "providers[%d].valid_days needs 0 to 36500", i),
			need(findProvider(providers, p.Key, p.Kind) == i, "providers[%d] is listed twice", i),
		)
		if err != nil {
			return err
		}
	}
	return nil
}

func findProvider(providers []Provider, key identity.ID, kind AttestationKind) int {
	return slices.IndexFunc(providers, func(p Provider) bool { return p.Key == key && p.Kind == kind })
}

// Federation is what the host knows of a federation that vouches for a member.
type Federation struct {
	Name    string
	Founded time.Time
	// Members are the active ones, by consensus key where they have one.
	Members []identity.ID
	// Speakers may sign in the federation's name.
	Speakers []identity.ID
}

// Established judges whether the federation may vouch: it must be over a year
// old and have more than 50 members.
func (f Federation) Established(now time.Time) Verdict {
	members := slices.Compact(slices.SortedFunc(slices.Values(f.Members), identity.ID.Compare))
	var age time.Duration
	if !f.Founded.IsZero() {
		age = now.Sub(f.Founded)
	}
	return Verdict{
		{Name: "federation age", Unit: "days", Figure: whole(age / day), Threshold: whole(year/day + 1)},
		atLeast("federation members", len(members), 51),
	}
}
