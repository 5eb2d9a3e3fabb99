package federation

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/identity"
)

// crowded returns n federations of 100 members with 4 admins and 20 beliefs each.
// Every agent has 3 trust sources, a tenth of each roster is drawn from the whole
// network, and in every hundred federations five are one Sybil group.
func crowded(n int) Network {
	random := rand.New(rand.NewPCG(1, 2))
	network := Network{Agents: make([]Agent, 100*n)}
	for i := range network.Agents {
		network.Agents[i] = Agent{ID: who(i), Reputation: 5000}
	}
	for i := range network.Agents {
		for k := range 3 {
			other := (i + 1 + 3*random.IntN(33*n) + k) % (100 * n)
			network.Agents[i].TrustSources = append(network.Agents[i].TrustSources, network.Agents[other].ID)
		}
	}
	for i := range n {
		f := Federation{ID: ID(fmt.Sprint(i)), Created: ago(30 + random.IntN(700)), Maturity: MaturityEstablished}
		pool := i
		if i%100 < 5 {
			pool -= i % 100
		}
		for k := range 100 {
			from := pool
			if k < 5 {
				from = i
			} else if k >= 90 {
				from = random.IntN(n)
			}
			f.Members = append(f.Members, Member{network.Agents[100*from+k].ID, f.Created})
		}
		f.Founder, f.Admins = f.Members[0].ID, []identity.ID{f.Members[1].ID, f.Members[2].ID, f.Members[3].ID, f.Members[4].ID}
		network.Federations = append(network.Federations, f)
		for k := range 20 {
			network.Beliefs = append(network.Beliefs, Belief{ID: BeliefID(fmt.Sprint(i, "-", k)), Federation: f.ID, Author: f.Founder,
				Domain: fmt.Sprint("topic", random.IntN(50)*k), Content: hashOf(k), Shared: ago(random.IntN(30))})
		}
	}
	return network
}

// BenchmarkClusters starts from plain data, so each run scores every pair twice:
// once for NewRegistry and once for Clusters. Run one size at a time to read
// process-MiB, which is all that the process has taken from the system.
func BenchmarkClusters(b *testing.B) {
	for _, n := range []int{1_000, 10_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			network := crowded(n)
			for b.Loop() {
				require.GreaterOrEqual(b, len(must(NewRegistry(Config{Start: start}, network)).Clusters()), n/200)
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys>>20), "process-MiB")
		})
	}
}

func BenchmarkRegistry(b *testing.B) {
	r := must(NewRegistry(Config{Start: start}, crowded(1_000)))
	b.Run("AllPairs", func(b *testing.B) {
		ids := idsOf(r.livingFederations())
		for b.Loop() {
			must(r.Independence(ids...))
		}
	})
	b.Run("Judge", func(b *testing.B) {
		for b.Loop() {
			must(r.Judge(Claim{Level: L4, Beliefs: []BeliefID{"10-0", "20-0", "30-0", "40-0", "50-0"}}))
		}
	})
	b.Run("Review", func(b *testing.B) {
		for b.Loop() {
			wait(r, day)
		}
	})
}

func BenchmarkWork(b *testing.B) {
	work := Work{Founder: who("w"), Federation: "f", At: start}
	for b.Loop() {
		work.zeros(0)
	}
}

func BenchmarkCanonicalSource(b *testing.B) {
	for b.Loop() {
		must(CanonicalSource("https://www.example.com/Articles/2020/?utm_source=feed&id=7"))
	}
}
