// Package ledgertest invents a network for tests of the ledger.
package ledgertest

import (
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

const (
	// Day is 24 hours.
	Day = 24 * time.Hour
	// Federations is how many established ones there are.
	Federations = 6
	members     = 20
)

// World is a genesis with the keys behind it.
type World struct {
	Genesis *ledger.Genesis
	Network ledger.Hash
	// Candidates are spread over the federations. The first of them are the founders.
	Candidates []*identity.Key
	// Provider gives attestations, and is the checker of sources.
	Provider *identity.Key
}

// Key returns the key for a name.
func Key(name ...any) *identity.Key {
	seed := sha256.Sum256(fmt.Appendln(nil, name...))
	key, _ := identity.FromSeed(seed[:]) // the length is right
	return key
}

// Federation names one of the federations.
func Federation(f int) federation.ID { return federation.ID(fmt.Sprint("fed-", f)) }

// Member returns a member of a federation. Member 0 is its founder.
func Member(f, m int) *identity.Key { return Key("member", f, m) }

// Claim returns the content and the beliefs of a claim that meets the criteria of L4.
func Claim(c int) (content federation.Hash, beliefs []federation.BeliefID) {
	for f := range Federations {
		beliefs = append(beliefs, federation.BeliefID(fmt.Sprint("claim-", c, "-", f)))
	}
	return sha256.Sum256(fmt.Append(nil, "claim", c)), beliefs
}

// New returns a world with epochs of three days, and so many claims. Its
// federations stay established for 29 days with no activity.
func New(start time.Time, founders, candidates, claims int, pace ledger.Pace) *World {
	w := &World{Provider: Key("provider")}
	g := &ledger.Genesis{Pace: pace, WorkBits: 1, Checkers: []identity.ID{w.Provider.ID()}, Validators: validators.Genesis{
		Time: start, Params: validators.DefaultParams(), Providers: []validators.Provider{{Key: w.Provider.ID(), Kind: validators.AttestationWebOfTrust}},
	}}
	if g.Validators.Params.EpochDays = 3; founders < 31 {
		g.Validators.Params.SmallestSet = founders
	}
	enrol := func(f int, key *identity.Key) {
		g.Agents = append(g.Agents, ledger.Agent{Since: start.Add(-400 * Day), Verifications: 60, Upheld: 60, Opinion: ledger.Opinion{
			ID: key.ID(), Reputation: 8000, Expertise: map[string]fixed.Value{"physics": 8000}, TrustSources: []identity.ID{Key("patron", key.ID()).ID()},
		}})
		g.Federations[f].Members = append(g.Federations[f].Members, federation.Member{ID: key.ID(), Joined: g.Federations[f].Created})
	}
	for f := range Federations {
		g.Federations = append(g.Federations, federation.Federation{
			ID: Federation(f), Founder: Member(f, 0).ID(), Created: start.Add(-time.Duration(400+40*f) * Day), Maturity: federation.MaturityEstablished,
		})
		for m := range members {
			enrol(f, Member(f, m))
		}
		for c := range claims {
			believe(g, c, f)
		}
	}
	for i := range candidates {
		key := Key("candidate", i)
		w.Candidates = append(w.Candidates, key)
		if enrol(i%Federations, key); i < founders {
			g.Validators.Founders = append(g.Validators.Founders, validators.Candidate{ID: key.ID(), Stake: 2000, Reputation: 8000})
		}
	}
	w.Genesis = g
	w.Network, _ = g.Network() // every field encodes
	return w
}

func believe(g *ledger.Genesis, c, f int) {
	content, ids := Claim(c)
	start, source := g.Validators.Time, fmt.Sprintf("doi:10.1000/%d.%d", c, f)
	if f%2 == 1 {
		source = fmt.Sprintf("url:example.org/%d/%d", c, f)
	}
	g.Sources = append(g.Sources, federation.SourceCheck{Source: source, Content: sha256.Sum256([]byte(source))})
	g.Beliefs = append(g.Beliefs, federation.Belief{
		ID: ids[f], Federation: Federation(f), Author: Member(f, 1).ID(), Domain: "physics", Content: content, Confidence: 9000,
		Shared: start.Add(-time.Duration(8*f) * Day), Evidence: []federation.Link{{Source: source}},
		Verifications: []federation.Verification{{Verifier: Member(f, 2).ID(), Expertise: 8000, Confirms: true, At: start}},
	})
}

// Sign returns a transaction, and panics if there can be none.
func (w *World) Sign(key *identity.Key, at time.Time, step ledger.Step) *ledger.Transaction {
	tx, err := ledger.NewTransaction(w.Network, key, at, step)
	if err != nil {
		panic(err)
	}
	return tx
}

// Attest returns the provider's attestation of a key.
func (w *World) Attest(key *identity.Key, at time.Time) ledger.Attest {
	a, err := validators.Attestation{Network: w.Network, Kind: validators.AttestationWebOfTrust, Subject: key.ID(), Proof: ledger.Hash(key.ID()), At: at}.Sign(w.Provider)
	if err != nil {
		panic(err)
	}
	return ledger.Attest{Attestation: a}
}

// Candidacies returns the attestations of all candidates, and then the stakes of
// those that are not founders.
func (w *World) Candidacies(at time.Time) (attestations, stakes []*ledger.Transaction) {
	for i, key := range w.Candidates {
		if attestations = append(attestations, w.Sign(key, at, w.Attest(key, at))); i >= len(w.Genesis.Validators.Founders) {
			stakes = append(stakes, w.Sign(key, at, ledger.Stake{Amount: 2000}))
		}
	}
	return attestations, stakes
}
