package consensus_test

import (
	"crypto/sha256"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	wire "github.com/valence-go/valence/internal/bftwire"
)

var peer = identity.ID{0xee}

// puppets is one engine among four arbiters. The test writes the other three's messages.
type puppets struct {
	*consensus.Engine
	t         testing.TB
	committee *consensus.Committee
	domain    *wire.Domain
	config    consensus.Config
	disk      disk
	now       time.Time
	self      int
	others    []int

	// sent and events are from the latest call.
	sent   []wire.Message
	events []consensus.Event
	origin *made
}

// made is a block that the test has proposed.
type made struct {
	wire.Block
	ref          wire.Ref
	output, seed wire.Hash
}

// newPuppets seats the engine where it leads none of the first three rounds' first views.
func newPuppets(t testing.TB, params consensus.Params, configure ...func(*consensus.Config)) *puppets {
	p := &puppets{t: t, committee: committeeOf(4, params), disk: disk{}, now: start}
	p.domain = domainOf(p.committee)
	p.origin = &made{ref: wire.Ref{Root: network}, output: network, seed: network}
	for p.self = 0; p.leader(p.origin, 1, 0) == p.self || p.leader(p.origin, 2, 0) == p.self || p.leader(p.origin, 3, 0) == p.self; {
		p.self++
	}
	p.others = slices.Delete([]int{0, 1, 2, 3}, p.self, p.self+1)
	p.config = consensus.Config{Committee: p.committee, Key: allKeys()[p.self], Store: p.disk}
	p.config.UseStandIn()
	for _, change := range configure {
		change(&p.config)
	}
	p.restart()
	return p
}

func follower(c *consensus.Config) { c.Key = nil }

func (p *puppets) restart() {
	p.config.Seed[0]++
	p.Engine = must(consensus.New(p.config, p.now))
	p.Connect(p.now, peer)
	p.drain()
}

func (p *puppets) drain() consensus.Output {
	out := p.Output()
	p.disk.write(out.Changes)
	p.sent, p.events = nil, out.Events
	for _, frame := range out.Frames {
		p.sent = append(p.sent, must(p.domain.Decode(frame.Data)))
	}
	return out
}

func (p *puppets) hear(frames ...[]byte) {
	for _, frame := range frames {
		p.Receive(p.now, peer, frame)
	}
	p.drain()
}

func (p *puppets) wait(d time.Duration) {
	p.now = p.now.Add(d)
	p.Tick(p.now)
	p.drain()
}

// refuses checks that a frame is dropped for that reason, at once or when its signature is checked.
func (p *puppets) refuses(want error, frame []byte) {
	p.t.Helper()
	p.Receive(p.now, peer, frame)
	p.wait(p.committee.Params().CommitPhase / 100)
	refusals := heard[consensus.Refused](p)
	require.Len(p.t, refusals, 1)
	require.ErrorIs(p.t, refusals[0].Err, want)
	require.Empty(p.t, p.Status().Culprits)
}

func heard[T consensus.Event](p *puppets) []T { return eventsOf[T](&member{events: p.events}) }

func said[T wire.Body](p *puppets) (bodies []T) {
	for _, m := range p.sent {
		if body, ok := m.Body.(T); ok {
			bodies = append(bodies, body)
		}
	}
	return bodies
}

func (p *puppets) sign(seat int, message []byte) identity.Signature {
	return must(consensus.StandInSigner(allKeys()[seat]).Sign(message))
}

func (p *puppets) signed(seat int, round uint64, body wire.Body) []byte {
	return must(p.domain.Seal(consensus.StandInSigner(allKeys()[seat]), wire.Message{Round: round, Sender: seat, Clock: 1, Body: body}))
}

func (p *puppets) plain(body wire.Body) []byte { return p.domain.Encode(wire.Message{Body: body}) }

func (p *puppets) leader(parent *made, round uint64, view int) int {
	return p.committee.Leader(parent.seed, round, view)
}

func (p *puppets) block(parent *made, round uint64, view int, payload string, edit ...func(*wire.Block)) *made {
	seat := p.leader(parent, round, view)
	b := &made{seed: parent.seed}
	b.Header = wire.Header{Round: round, Parent: parent.ref, Proposer: seat, Time: parent.Time, PayloadRoot: sha256.Sum256([]byte(payload))}
	b.Payload, b.Proof = []byte(payload), consensus.StandInProof(allKeys()[seat], p.domain.Alpha(parent.ref.Root, round))
	for _, change := range edit {
		change(&b.Block)
	}
	if b.ref, b.output = b.Ref(), wire.Hash(b.Proof[:]); parent.Round+1 == round {
		b.seed = parent.output
	}
	return b
}

func (p *puppets) certificate(ref wire.Ref) wire.Certificate {
	c := wire.Certificate{Ref: ref}
	if ref.Round > 0 {
		for _, seat := range p.others {
			c.Shares = append(c.Shares, wire.Share{Signer: seat, Signature: p.sign(seat, p.domain.Vote(ref))})
		}
	}
	return c
}

func (p *puppets) closure(round, high uint64) wire.Closure {
	c := wire.Closure{Round: round}
	for _, seat := range p.others {
		c.Shares = append(c.Shares, wire.Share{Signer: seat, Signature: p.sign(seat, p.domain.Promise(round, high))})
		c.Highs = append(c.Highs, high)
	}
	return c
}

func (p *puppets) proposal(b *made, edit ...func(*wire.Proposal)) []byte {
	proposal := &wire.Proposal{Block: b.Block, Parent: p.certificate(b.Parent)}
	if b.Parent.Round+1 < b.Round {
		proposal.Closure = p.closure(b.Round-1, b.Parent.Round)
	}
	for _, change := range edit {
		change(proposal)
	}
	return p.signed(b.Proposer, b.Round, proposal)
}

func (p *puppets) vote(seat int, ref wire.Ref) (commit, reveal []byte) {
	r := &wire.Reveal{Root: ref.Root, Vote: p.sign(seat, p.domain.Vote(ref))}
	return p.signed(seat, ref.Round, &wire.Commit{Hash: r.Commitment()}), p.signed(seat, ref.Round, r)
}

func (p *puppets) wish(seat int, round uint64, view int, closing bool) []byte {
	v := &wire.ViewChange{View: view, Reason: int(consensus.ReasonTimeout), High: p.certificate(p.origin.ref), Closing: closing}
	v.Promise = p.sign(seat, p.domain.Promise(round, 0))
	return p.signed(seat, round, v)
}

func (p *puppets) evidence(culprit int, round uint64) *wire.Evidence {
	evidence := &wire.Evidence{Culprit: culprit}
	for i := range evidence.Sides {
		root := wire.Hash{byte(i)}
		evidence.Sides[i] = wire.Side{Root: root, Rules: p.domain.Rules, Signature: p.sign(culprit, p.domain.Vote(wire.Ref{Round: round, Root: root}))}
	}
	return evidence
}

func (p *puppets) anchor(seat int, epoch uint64, at time.Time) wire.Anchor {
	a := wire.Anchor{Publisher: seat, Time: uint64(at.UnixMilli()), Epoch: epoch}
	a.Signature = p.sign(seat, p.domain.Anchor(allKeys()[seat].ID(), &a))
	return a
}

// certify delivers blocks with their certificates, as a catch-up would.
func (p *puppets) certify(blocks ...*made) {
	var chain wire.Chain
	for _, b := range blocks {
		chain.Links = append(chain.Links, wire.Link{Block: b.Block, Shares: p.certificate(b.ref).Shares})
	}
	p.hear(p.plain(&chain))
}

// extend certifies the next rounds, one after another, and returns the last.
func (p *puppets) extend(b *made, rounds int) *made {
	for range rounds {
		b = p.block(b, b.Round+1, 0, "")
		p.certify(b)
	}
	return b
}

func (p *puppets) level(round uint64) consensus.Level { return must(p.Finality(round)).Level }

func (b *made) public() consensus.Ref { return consensus.Ref{Round: b.Round, Root: b.ref.Root} }

// script is an application made of functions. A nil one does nothing.
type script struct {
	build func(consensus.Slot) []byte
	check func(consensus.Slot, []byte) error
	apply func(consensus.Block) error
}

func (s script) install(c *consensus.Config) { c.Application = s }

func (s script) Build(slot consensus.Slot) []byte {
	if s.build == nil {
		return nil
	}
	return s.build(slot)
}

func (s script) Check(slot consensus.Slot, payload []byte) error {
	if s.check == nil {
		return nil
	}
	return s.check(slot, payload)
}

func (s script) Apply(b consensus.Block) error {
	if s.apply == nil {
		return nil
	}
	return s.apply(b)
}
