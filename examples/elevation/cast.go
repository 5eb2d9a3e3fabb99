package main

import (
	"time"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

const (
	founders, seats = 4, 7
	membersEach     = 20
	domain          = "physics"
	stake           = fixed.One / 5
)

var (
	honest = []federation.ID{"acoustics", "geodesy", "metrology", "optics", "rheology"}
	sybils = []federation.ID{"front-a", "front-b", "front-c"}
)

// cast is everyone in the story.
type cast struct {
	// candidates each run a node. The first four are the founding validators.
	candidates []*identity.Key
	// members holds those of each honest federation, the founder first.
	members [][]*identity.Key
	// puppets found one Sybil federation each, and all join the others.
	puppets []*identity.Key
	// notary attests that candidates are distinct people, and that sources exist.
	notary *identity.Key
}

func keys(n int) (made []*identity.Key) {
	for range n {
		made = append(made, identity.Generate())
	}
	return made
}

func newCast() *cast {
	c := &cast{candidates: keys(seats), puppets: keys(len(sybils)), notary: identity.Generate()}
	for range honest {
		c.members = append(c.members, keys(membersEach))
	}
	for i, key := range c.candidates {
		c.members[i%len(honest)] = append(c.members[i%len(honest)], key)
	}
	return c
}

// genesis gives everyone a reputation, but no history and no federation. Its one
// allowance is a set of fewer than 31 validators.
func (c *cast) genesis(now time.Time) *ledger.Genesis {
	const reputation = 4 * fixed.One / 5
	g := &ledger.Genesis{
		Validators: validators.Genesis{
			Time: now, Params: validators.DefaultParams(), Providers: []validators.Provider{{Key: c.notary.ID(), Kind: validators.AttestationWebOfTrust}},
		},
		Pace: ledger.Pace{RoundMillis: 300, TimeoutMillis: 3000, EpochRounds: 2}, Checkers: []identity.ID{c.notary.ID()},
	}
	g.Validators.Params.SmallestSet = founders
	for _, key := range c.candidates[:founders] {
		g.Validators.Founders = append(g.Validators.Founders, validators.Candidate{ID: key.ID(), Stake: stake, Reputation: reputation})
	}
	expertise := map[string]fixed.Value{domain: reputation}
	for _, id := range honest {
		expertise[string(id)] = reputation
	}
	enrol := func(key, patron *identity.Key) {
		g.Agents = append(g.Agents, ledger.Agent{Opinion: ledger.Opinion{
			ID: key.ID(), Reputation: reputation, Expertise: expertise, TrustSources: []identity.ID{patron.ID()},
		}})
	}
	for _, members := range c.members {
		for _, key := range members {
			enrol(key, identity.Generate())
		}
	}
	puppeteer := identity.Generate()
	for _, key := range c.puppets {
		enrol(key, puppeteer)
	}
	return g
}
