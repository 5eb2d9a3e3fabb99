package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
)

var clusterStudy = study{
	name: "clusters", title: "Finding 20 Sybil federations among 100 honest ones",
	xLabel: "ties that the Sybils hide (%)", yLabel: "federations (%)", run: detectionAgainstHiding,
}

const (
	honestFederations = 100
	sybilGroups       = 4
	sybilGroupSize    = 5
	federationSize    = 30
	// Honest federations of one field draw on the same people and topics.
	fields, fieldSize = 10, 120
)

// detectionAgainstHiding averages 20 networks at each degree of hiding.
func detectionAgainstHiding(ctx context.Context, seed uint64) ([]curve, error) {
	const networks = 20
	curves := []curve{{name: "Sybils in a cluster"}, {name: "honest in a cluster"}, {name: "Sybils under the L3 bar"}, {name: "Sybils under the L4 bar"}}
	for hidden := 0.0; hidden <= 100; hidden += 10 {
		var sums [4]float64
		for trial := range uint64(networks) {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			shares, err := huntSybils(rand.New(rand.NewPCG(seed, trial)), hidden/100)
			if err != nil {
				return nil, err
			}
			for i, share := range shares {
				sums[i] += share
			}
		}
		for i, sum := range sums {
			curves[i].points = append(curves[i].points, point{hidden, 100 * sum / networks})
		}
	}
	return curves, nil
}

// huntSybils returns the shares of Sybil and of honest federations that are put
// in a cluster, and of Sybils whose group has a pair too close for L3 and for L4.
func huntSybils(random *rand.Rand, hidden float64) (shares [4]float64, err error) {
	w := &federationWorld{random: random, known: map[identity.ID]bool{}, now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	for i := range honestFederations {
		w.addHonest(i)
	}
	var groups [][]federation.ID
	for group := range sybilGroups {
		groups = append(groups, w.addSybils(group, hidden))
	}
	registry, err := federation.NewRegistry(federation.Config{Start: w.now}, w.network)
	if err != nil {
		return shares, err
	}
	sybils := slices.Concat(groups...)
	var counts [4]float64
	for _, cluster := range registry.Clusters() {
		for _, id := range cluster.Federations {
			if slices.Contains(sybils, id) {
				counts[0]++
			} else {
				counts[1]++
			}
		}
	}
	for _, group := range groups {
		pairs, err := registry.Independence(group...)
		if err != nil {
			return shares, err
		}
		for i, bar := range []float64{0.6, 0.75} {
			if slices.ContainsFunc(pairs, func(p federation.Independence) bool { return p.Proven.Float64() < bar }) {
				counts[2+i]++
			}
		}
	}
	return [4]float64{counts[0] / float64(len(sybils)), counts[1] / honestFederations, counts[2] / sybilGroups, counts[3] / sybilGroups}, nil
}

type federationWorld struct {
	random  *rand.Rand
	now     time.Time
	network federation.Network
	known   map[identity.ID]bool
}

// posting is a topic, and how many days ago a belief on it was shared.
type posting struct {
	topic string
	age   int
}

func namedAgent(parts ...any) identity.ID { return sha256.Sum256(fmt.Appendln(nil, parts...)) }

// addHonest draws members, their trust sources and topics from one field.
func (w *federationWorld) addHonest(i int) {
	field := i % fields
	var members []identity.ID
	for _, person := range w.random.Perm(fieldSize)[:federationSize] {
		mentor := (person + 1 + w.random.IntN(fieldSize-1)) % fieldSize
		members = append(members, w.agent(namedAgent(field, person), namedAgent(field, mentor), namedAgent("elder", w.random.IntN(200))))
	}
	w.add(federation.ID(fmt.Sprint("honest-", i)), 60+w.random.IntN(700), members, w.postings(field))
}

// addSybils makes a group that has in common every member, its patron, its week of
// creation and its postings. Each such tie is hidden with the given chance.
func (w *federationWorld) addSybils(group int, hidden float64) (ids []federation.ID) {
	age, script := 60+w.random.IntN(700), w.postings(group)
	for i := range sybilGroupSize {
		id := federation.ID(fmt.Sprint("sybil-", group, "-", i))
		hides := func() bool { return w.random.Float64() < hidden }
		var members []identity.ID
		for seat := range federationSize {
			member, patron := namedAgent("puppet", group, seat), namedAgent("attacker", group)
			if hides() {
				patron = namedAgent("elder", w.random.IntN(200))
			}
			if hides() || seat == 0 {
				member = namedAgent(id, seat)
			}
			members = append(members, w.agent(member, patron))
		}
		created, postings := age+i, w.postings(group)
		if hides() {
			created = 60 + w.random.IntN(700)
		}
		for k := range postings {
			if !hides() {
				postings[k] = script[k]
			}
		}
		w.add(id, created, members, postings)
		ids = append(ids, id)
	}
	return ids
}

func (w *federationWorld) agent(id identity.ID, sources ...identity.ID) identity.ID {
	if !w.known[id] {
		w.known[id] = true
		w.network.Agents = append(w.network.Agents, federation.Agent{ID: id, Reputation: 5000, TrustSources: sources})
	}
	return id
}

func (w *federationWorld) postings(field int) []posting {
	all := make([]posting, 30)
	for i := range all {
		all[i] = posting{fmt.Sprint("topic-", field, "-", w.random.IntN(3)), w.random.IntN(60)}
	}
	return all
}

func (w *federationWorld) add(id federation.ID, age int, members []identity.ID, postings []posting) {
	f := federation.Federation{ID: id, Founder: members[0], Created: w.now.AddDate(0, 0, -age)}
	for _, member := range members {
		f.Members = append(f.Members, federation.Member{ID: member, Joined: f.Created})
	}
	w.network.Federations = append(w.network.Federations, f)
	for i, p := range postings {
		name := fmt.Sprint(id, "-", i)
		w.network.Beliefs = append(w.network.Beliefs, federation.Belief{
			ID: federation.BeliefID(name), Federation: id, Author: f.Founder, Domain: p.topic,
			Content: sha256.Sum256([]byte(name)), Shared: w.now.AddDate(0, 0, -p.age),
		})
	}
}
