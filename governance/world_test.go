package governance_test

import (
	"bytes"
	"fmt"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
)

func Example() {
	book := governance.NewBook(governance.Policy{})
	book.SetNetwork(governance.Network{ActiveNodes: 4, TotalReputation: 8000}, start)
	apply := func(key identity.Signer, typ envelope.Type, payload any) envelope.ID {
		env, _ := envelope.Seal(key, typ, start, payload)
		m, _ := governance.Read(env)
		_ = book.Apply(m, governance.Receipt{Identity: key.ID(), At: start, Weight: 2000}, start)
		return env.ID()
	}

	id := apply(identity.Generate(), envelope.TypePropose, governance.Proposal{
		Title: "Retry policy", ContentHash: erasure.Sum(nil), Deadline: start.Add(24 * time.Hour).UnixMilli(),
	})
	for range 3 {
		apply(identity.Generate(), envelope.TypeVote, governance.Vote{Proposal: id, Stance: governance.Endorse})
		state, _ := book.Proposal(id)
		fmt.Println(state.Status)
	}
	// Output:
	// converging
	// converging
	// ratified
}

const day = 24 * time.Hour

var start = time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func key(n int) *identity.Key {
	return must(identity.FromSeed(bytes.Repeat([]byte{byte(n), byte(n >> 8)}, 16)))
}

// signed is a message with the receipt that a node would give it.
type signed struct {
	*governance.Message
	receipt governance.Receipt
}

func sign(who int, typ envelope.Type, after time.Duration, payload any) signed {
	m := must(governance.Read(must(envelope.Seal(key(who), typ, start.Add(after), payload))))
	return signed{m, governance.Receipt{Identity: key(who).ID(), At: start, Weight: 2000}}
}

func content(deadline time.Duration) governance.Proposal {
	return governance.Proposal{Title: "A proposal", ContentHash: erasure.Sum(nil), Deadline: start.Add(deadline).UnixMilli()}
}

func change(tier governance.Tier, deadline time.Duration) governance.Proposal {
	p := content(deadline)
	p.Tier, p.EOL, p.Body = tier, new(start.Add(deadline+120*day).UnixMilli()), "Migrate like so."
	p.ContentInline, p.ContentSize, p.ContentHash = []byte("spec"), 4, erasure.Sum([]byte("spec"))
	return p
}

// node is a Book with a clock. Its own key is key 0.
type node struct {
	*governance.Book
	now    time.Time
	voters int
}

func newNode(network governance.Network) *node {
	n := &node{Book: governance.NewBook(governance.Policy{Self: key(0).ID()}), now: start}
	n.SetNetwork(network, start)
	return n
}

func (n *node) take(s signed) error { return n.Apply(s.Message, s.receipt, n.now) }

func (n *node) add(s signed) envelope.ID { return must(s.ID(), n.take(s)) }

func (n *node) propose(who int, p governance.Proposal) envelope.ID {
	return n.add(sign(who, envelope.TypePropose, 0, p))
}

// vote adds one new voter for each weight.
func (n *node) vote(id envelope.ID, stance governance.Stance, weights ...fixed.Value) {
	for _, weight := range weights {
		n.voters++
		s := sign(100+n.voters, envelope.TypeVote, n.now.Sub(start), governance.Vote{Proposal: id, Stance: stance})
		s.receipt.Weight = weight
		n.add(s)
	}
}

func (n *node) at(after time.Duration) {
	n.now = start.Add(after)
	n.Advance(n.now)
}

func (n *node) state(id envelope.ID) governance.State {
	state, _ := n.Proposal(id)
	return state
}
