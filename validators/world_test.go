package validators

import (
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/identity"
)

const provider = 200

var (
	network  = hashOf("network")
	founding = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	sound    = Findings{IndependenceVerified: true, EvidenceChainsTraced: true, RequirementsMet: true}

	everyone = sync.OnceValues(func() (ids []identity.ID, keys map[identity.ID]*identity.Key) {
		keys = map[identity.ID]*identity.Key{}
		for i := range provider + 1 {
			k := key(i)
			ids, keys[k.ID()] = append(ids, k.ID()), k
		}
		return ids, keys
	})
)

func id(i int) identity.ID {
	ids, _ := everyone()
	return ids[i]
}

func keyOf(id identity.ID) *identity.Key {
	_, keys := everyone()
	return keys[id]
}

func agent(i int) Agent {
	a := barelyEligible()
	a.ID, a.Reputation, a.Federations = id(i), 9000, []string{fmt.Sprint("federation ", i%9)}
	return a
}

func genesis(founders int) Genesis {
	g := Genesis{Time: founding, Params: DefaultParams(), Providers: []Provider{
		{id(provider), AttestationGovernmentID, 30}, {id(provider), AttestationBiometricPoH, 0}, {id(provider), AttestationWebOfTrust, 400},
	}}
	g.Params.SmallestSet = 4
	for i := range founders {
		g.Founders = append(g.Founders, Candidate{ID: id(i), Stake: 2000, Reputation: 9000})
	}
	return g
}

// world plays the ledger's part. Its founders are the agents numbered from 0.
type world struct {
	require.TestingT
	epoch        *Epoch
	stakes       *Stakes
	attestations *Attestations
	now          time.Time
}

func newWorld(t require.TestingT, founders int) *world {
	w := &world{TestingT: t, now: founding}
	var err error
	w.epoch, w.stakes, w.attestations, err = genesis(founders).Start(network)
	require.NoError(t, err)
	return w
}

func (w *world) ok(err error) { require.NoError(w, err) }

// refuses checks the reason for a refusal, and that the step changed nothing.
func (w *world) refuses(want error, step func() error) {
	before := w.saved()
	require.ErrorIs(w, step(), want)
	require.Equal(w, before, w.saved())
}

func (w *world) saved() string {
	return string(must(json.Marshal([]json.Marshaler{w.epoch, w.stakes, w.attestations})))
}

// restart replaces all state with what it saves.
func (w *world) restart() {
	w.epoch, w.stakes, w.attestations = reloaded(w, w.epoch), reloaded(w, w.stakes), reloaded(w, w.attestations)
}

func reloaded[T any](t require.TestingT, state *T) *T {
	data, restored := must(json.Marshal(state)), new(T)
	require.NoError(t, json.Unmarshal(data, restored))
	require.Equal(t, string(data), string(must(json.Marshal(restored))))
	return restored
}

func (w *world) pass(d time.Duration) { w.now = w.now.Add(d) }

func (w *world) untilDue() { w.now = later(w.now, w.epoch.Due()) }

func (w *world) stake(i int) Stake {
	stake, found := w.stakes.Stake(id(i))
	require.True(w, found)
	return stake
}

// openDraw closes registration on the agents from first up to end, and has the pool draw its tickets.
func (w *world) openDraw(first, end int) {
	var agents []Agent
	for i := first; i < end; i++ {
		agents = append(agents, agent(i))
	}
	w.untilDue()
	w.ok(w.epoch.CloseRegistration(w.stakes, agents, 31, hashOf("root", w.now.Unix()), w.now))
	draw, _ := w.epoch.Draw()
	for _, c := range draw.Candidates {
		w.ok(w.epoch.AddTicket(must(NewTicket(keyOf(c.ID), draw.Seed)), w.now))
	}
}

func (w *world) selectSet() Selection {
	w.untilDue()
	return must(w.epoch.Select(w.stakes, nil, w.now))
}

func (w *world) handOff() Transition {
	t, _ := w.epoch.Transition()
	set := w.epoch.Set()
	for _, id := range set.IDs()[:set.Quorum()] {
		w.ok(w.epoch.AddSignature(must(t.Handoff.Sign(keyOf(id)))))
	}
	w.untilDue()
	return must(w.epoch.Advance(w.stakes, w.now))
}

func (w *world) turn(first, end int) Transition {
	w.openDraw(first, end)
	w.selectSet()
	return w.handOff()
}

// carry has validators approve a motion until it carries, and returns how many that took.
func (w *world) carry(m Motion) (approvals int) {
	m.Network, m.Epoch = network, w.epoch.Set().Epoch
	for _, id := range w.epoch.Set().IDs() {
		if id != m.Validator {
			if approvals++; must(w.epoch.Approve(m, must(m.Sign(keyOf(id))))).Met() {
				return approvals
			}
		}
	}
	require.Fail(w, "the motion did not carry")
	return 0
}
