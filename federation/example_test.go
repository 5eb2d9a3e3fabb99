package federation_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log"
	"time"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
)

// Three federations with the same members cite one paper in three ways.
func Example() {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	var network federation.Network
	claim := federation.Claim{Level: federation.L3}
	for i, source := range []string{"arXiv:1706.03762", "arxiv.org/pdf/1706.03762v7.pdf", "10.48550/arXiv.1706.03762"} {
		f := federation.Federation{
			ID: federation.ID(fmt.Sprint("front-", i)), Founder: identity.ID{byte(1 + i)},
			Created: now.AddDate(-1, -2*i, 0), Maturity: federation.MaturityEstablished,
		}
		for member := range byte(20) {
			f.Members = append(f.Members, federation.Member{ID: identity.ID{1 + member}, Joined: f.Created})
		}
		b := federation.Belief{
			ID: federation.BeliefID(f.ID), Federation: f.ID, Author: f.Founder, Domain: "physics",
			Content: sha256.Sum256([]byte("a false belief")), Shared: now.AddDate(0, 0, -5*i),
			Evidence: []federation.Link{{Source: source}},
		}
		network.Federations, network.Beliefs = append(network.Federations, f), append(network.Beliefs, b)
		claim.Beliefs = append(claim.Beliefs, b.ID)
	}
	registry, err := federation.NewRegistry(federation.Config{Start: now}, network)
	if err != nil {
		log.Fatal(err)
	}
	verdict, err := registry.Judge(claim)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("cluster:", registry.Clusters()[0].Federations)
	for _, criterion := range verdict.Unmet() {
		fmt.Println(criterion)
	}
	// Output:
	// cluster: [front-0 front-1 front-2]
	// lowest federation reputation 0.2842, needs 0.35
	// lowest pairwise independence 0.25, needs 0.6
	// geometric mean independence 0.25, needs 0.65
	// evidence independence 0.0666, needs 0.5
	// unique sources 1, needs 3
	// verified sources 0, needs 2
	// expert verifications 0, needs 2
}

func ExampleCanonicalSource() {
	for _, text := range []string{"https://doi.org/10.1038/NATURE14539", "ISBN 0-306-40615-2", "0-306-40615-3"} {
		fmt.Println(federation.CanonicalSource(text))
	}
	// Output:
	// doi:10.1038/nature14539 <nil>
	// isbn:9780306406157 <nil>
	//  not a source: "0-306-40615-3": the ISBN's check digit is 3, but its other digits give 2
}

// An agent of low reputation founds with work, and the registry is saved and
// restored. Four bits of work keep this quick; a real network asks for 20.
func ExampleRegistry_Found() {
	now, founder := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC), identity.ID{1}
	registry, err := federation.NewRegistry(federation.Config{Start: now, WorkBits: 4},
		federation.Network{Agents: []federation.Agent{{ID: founder, Reputation: 2000}}})
	if err != nil {
		log.Fatal(err)
	}
	_, err = registry.Found("botany", founder, nil)
	fmt.Println(err)

	work, err := federation.Work{Founder: founder, Federation: "botany", At: now}.Solve(context.Background(), 4, nil)
	if err != nil {
		log.Fatal(err)
	}
	if _, err = registry.Found("botany", founder, &work); err != nil {
		log.Fatal(err)
	}
	restored, err := federation.Restore(registry.Records())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("locked:", restored.Locked(founder))
	// Output:
	// no valid work proof: reputation 0.2, needs 0.3 without one
	// locked: 0.05
}
