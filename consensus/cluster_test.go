package consensus_test

import (
	"bytes"
	"container/heap"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/adversary"
	wire "github.com/valence-go/valence/internal/bftwire"
)

var (
	start   = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	network = consensus.Root(sha256.Sum256([]byte("test network")))

	allKeys = sync.OnceValue(func() (keys []*identity.Key) {
		for i := range 101 {
			seed := sha256.Sum256([]byte{byte(i)})
			keys = append(keys, must(identity.FromSeed(seed[:])))
		}
		slices.SortFunc(keys, func(a, b *identity.Key) int { return a.ID().Compare(b.ID()) })
		return keys
	})
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// committeeOf returns a committee in which seat i has allKeys()[i].
func committeeOf(n int, params consensus.Params) *consensus.Committee {
	var ids []identity.ID
	for _, key := range allKeys()[:n] {
		ids = append(ids, key.ID())
	}
	return must(consensus.NewCommittee(network, ids, params))
}

type disk map[string][]byte

var errAbsent = errors.New("no such record")

func (d disk) Get(key string) ([]byte, error) {
	if value, ok := d[key]; ok {
		return value, nil
	}
	return nil, errAbsent
}

func (d disk) Scan(prefix string, visit func(string, []byte) error) error {
	var keys []string
	for key := range d {
		if strings.HasPrefix(key, prefix) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	for _, key := range keys {
		if err := visit(key, d[key]); err != nil {
			return err
		}
	}
	return nil
}

func (d disk) write(changes []consensus.Change) {
	for _, c := range changes {
		if c.Delete {
			delete(d, c.Key)
		} else {
			d[c.Key] = c.Value
		}
	}
}

// member is one engine with its host. It is its own application.
type member struct {
	*consensus.Engine
	cluster *cluster
	index   int
	// seat is -1 for a follower.
	seat      int
	id        identity.ID
	disk      disk
	adversary adversary.Adversary
	skew      time.Duration
	lives     int
	timer     time.Time

	idle    bool
	queue   [][]byte
	verdict func(consensus.Slot, []byte) error
	hard    consensus.Ref
	events  []consensus.Event
}

func (m *member) Build(slot consensus.Slot) []byte {
	for _, payload := range m.queue {
		if !slices.ContainsFunc(slot.Pending, func(b consensus.Block) bool { return bytes.Equal(b.Payload, payload) }) {
			return payload
		}
	}
	if m.idle {
		return nil
	}
	return []byte{byte(m.index), byte(m.lives)}
}

func (m *member) Check(slot consensus.Slot, payload []byte) error {
	if m.verdict != nil {
		return m.verdict(slot, payload)
	}
	return nil
}

func (m *member) Apply(b consensus.Block) error {
	if b.Parent != m.hard {
		m.cluster.violate(errOrder, "member %d applied round %d after %s", m.index, b.Round, m.hard)
	}
	m.hard = consensus.Ref{Round: b.Round, Root: b.Root}
	m.queue = slices.DeleteFunc(m.queue, func(payload []byte) bool { return bytes.Equal(payload, b.Payload) })
	m.cluster.applied(m, b)
	return nil
}

func (m *member) honest() bool { return m.adversary == nil }

func (m *member) now() time.Time { return m.cluster.now.Add(m.skew) }

// crash says what becomes of a write.
type crash int

const (
	noCrash crash = iota
	crashBeforeWrite
	crashAfterWrite
	failWrite
)

// cluster runs engines on a virtual clock and network, and checks the invariants as it goes.
type cluster struct {
	oracle
	committee *consensus.Committee
	members   []*member
	now       time.Time
	random    *rand.Rand
	agenda    agenda

	// configure changes a member's Config before each start.
	configure func(*member, *consensus.Config)
	// linked says which members are neighbours. Nil means all.
	linked func(a, b int) bool
	// route gives a frame's delay, or a negative one to lose it. Nil means 10 ms.
	route func(from, to *member, data []byte) time.Duration
	// fate is asked about every write, and downtime about every crash.
	fate     func(*member) crash
	downtime func() time.Duration
	// sendFirst breaks the host's duty to persist before it sends.
	sendFirst bool
	// observe sees every event. If it is nil, members keep theirs.
	observe func(*member, consensus.Event)
	// stepped is called after a member has acted.
	stepped func(*member)
	real    bool
	cache   *consensus.SignatureCache
}

func newCluster(n int, params consensus.Params, seed uint64) *cluster {
	c := &cluster{committee: committeeOf(n, params), now: start, random: rand.New(rand.NewPCG(seed, 0))}
	c.oracle = newOracle(c.committee)
	for seat := range n {
		c.add(seat)
	}
	return c
}

// add makes a member for a seat: a twin if the seat is taken, and a follower for -1.
func (c *cluster) add(seat int) *member {
	m := &member{cluster: c, index: len(c.members), seat: seat, disk: disk{}, hard: consensus.Ref{Root: network}}
	m.id = identity.ID{byte(m.index), 1}
	c.members = append(c.members, m)
	return m
}

func (c *cluster) signer(seat int) identity.Signer {
	if c.real {
		return allKeys()[seat]
	}
	return consensus.StandInSigner(allKeys()[seat])
}

func (c *cluster) corrupt(seat int, name string) {
	c.members[seat].adversary = must(adversary.New(name, c.committee, c.signer(seat)))
	c.faulty[seat] = true
}

func (c *cluster) twin(seat int) *member {
	twin := c.add(seat)
	twin.adversary, c.members[seat].adversary, c.faulty[seat] = adversary.Twin{}, adversary.Twin{}, true
	return twin
}

func (c *cluster) config(m *member) consensus.Config {
	config := consensus.Config{Committee: c.committee, Store: m.disk, Application: m, Applied: m.hard.Round, Cache: c.cache}
	binary.BigEndian.PutUint64(config.Seed[:], c.random.Uint64())
	if m.seat >= 0 {
		config.Key = allKeys()[m.seat]
	}
	if !c.real {
		config.UseStandIn()
	}
	if c.configure != nil {
		c.configure(m, &config)
	}
	return config
}

func (c *cluster) startAll() *cluster {
	for _, m := range c.members {
		c.boot(m)
	}
	return c
}

func (c *cluster) boot(m *member) {
	m.lives++
	engine, err := consensus.New(c.config(m), m.now())
	if err != nil {
		c.violate(errRestart, "member %d: %v", m.index, err)
		return
	}
	m.Engine, m.timer = engine, time.Time{}
	for _, other := range c.members {
		if other != m && other.Engine != nil && (c.linked == nil || c.linked(m.index, other.index)) {
			m.Connect(m.now(), other.id)
			other.Connect(other.now(), m.id)
			c.drain(other)
		}
	}
	c.drain(m)
}

func (c *cluster) kill(m *member) {
	m.Engine = nil
	for _, other := range c.members {
		if other.Engine != nil {
			other.Disconnect(m.id)
		}
	}
}

// drain does a host's duties.
func (c *cluster) drain(m *member) {
	out, fate := m.Output(), noCrash
	if len(out.Changes) > 0 && c.fate != nil {
		fate = c.fate(m)
	}
	if fate == noCrash || fate == crashAfterWrite {
		m.disk.write(out.Changes)
	}
	if fate == failWrite {
		m.Stop(errors.New("disk full"))
		m.Tick(m.now().Add(time.Hour))
		if after := m.Output(); len(after.Frames)+len(after.Changes) > 0 {
			c.violate(errAfterFailure, "member %d", m.index)
		}
	}
	if fate == noCrash || c.sendFirst {
		c.transmit(m, out.Frames)
	}
	if fate != noCrash {
		c.kill(m)
		c.schedule(entry{at: c.now.Add(c.downtime()), to: m, boot: true})
		return
	}
	for _, event := range out.Events {
		if c.heard(m, event); c.observe != nil {
			c.observe(m, event)
		} else {
			m.events = append(m.events, event)
		}
	}
	if next := out.Next.Add(-m.skew); !out.Next.IsZero() && (m.timer.IsZero() || next.Before(m.timer)) {
		m.timer = next
		c.schedule(entry{at: next, to: m})
	}
	if c.stepped != nil {
		c.stepped(m)
	}
}

func (c *cluster) transmit(m *member, frames []consensus.Frame) {
	if m.adversary != nil {
		frames = m.adversary.Rewrite(frames)
	}
	for _, frame := range frames {
		c.sent(m, frame.Data)
		to, delay := c.members[frame.To[0]], 10*time.Millisecond
		if c.route != nil {
			delay = c.route(m, to, frame.Data)
		}
		if delay >= 0 {
			c.schedule(entry{at: c.now.Add(delay), from: m, to: to, data: frame.Data})
		}
	}
}

// runUntil runs until done holds, an invariant breaks or the time is up. It reports the first.
func (c *cluster) runUntil(limit time.Duration, done func() bool) bool {
	end := c.now.Add(limit)
	for c.violation == nil {
		if done != nil && done() {
			return true
		}
		if len(c.agenda.entries) == 0 || c.agenda.entries[0].at.After(end) {
			c.now = end
			break
		}
		c.step(heap.Pop(&c.agenda).(*entry))
	}
	return false
}

func (c *cluster) run(d time.Duration) { c.runUntil(d, nil) }

func (c *cluster) step(e *entry) {
	c.now = e.at
	switch m := e.to; {
	case e.boot:
		c.boot(m)
	case m.Engine == nil:
	case e.from != nil:
		m.Receive(m.now(), e.from.id, e.data)
		c.drain(m)
	case e.at.Equal(m.timer):
		m.timer = time.Time{}
		m.Tick(m.now())
		c.drain(m)
	}
}

// hardAt is the condition that every honest member that runs has applied that round or a later one.
func (c *cluster) hardAt(round uint64) func() bool {
	return func() bool {
		return !slices.ContainsFunc(c.members, func(m *member) bool { return m.honest() && m.Engine != nil && m.hard.Round < round })
	}
}

// entry is a frame to deliver, a timer or a restart.
type entry struct {
	at       time.Time
	order    uint64
	from, to *member
	data     []byte
	boot     bool
}

type agenda struct {
	entries []*entry
	count   uint64
}

func (c *cluster) schedule(e entry) {
	if c.agenda.count++; e.at.Before(c.now) {
		panic(fmt.Sprintf("member %d set a timer in the past", e.to.index))
	}
	e.order = c.agenda.count
	heap.Push(&c.agenda, &e)
}

func (a *agenda) Len() int      { return len(a.entries) }
func (a *agenda) Swap(i, j int) { a.entries[i], a.entries[j] = a.entries[j], a.entries[i] }
func (a *agenda) Push(e any)    { a.entries = append(a.entries, e.(*entry)) }

func (a *agenda) Less(i, j int) bool {
	if order := a.entries[i].at.Compare(a.entries[j].at); order != 0 {
		return order < 0
	}
	return a.entries[i].order < a.entries[j].order
}

func (a *agenda) Pop() any {
	last := a.entries[len(a.entries)-1]
	a.entries = a.entries[:len(a.entries)-1]
	return last
}

func eventsOf[T consensus.Event](m *member) (found []T) {
	for _, event := range m.events {
		if e, ok := event.(T); ok {
			found = append(found, e)
		}
	}
	return found
}

func domainOf(c *consensus.Committee) *wire.Domain {
	return &wire.Domain{Network: c.Network(), Rules: c.RuleVersion()}
}
