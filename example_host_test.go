package valence_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/storage"
)

// Two nodes run on a transport, a store and a clock of the host's own. Packages
// gossiptest and storagetest check such parts against their contracts.
func Example_hostParts() {
	ctx := context.Background()
	board, store := newSwitchboard(), &countingStore{Store: storage.NewMemory()}
	clock := shiftedClock(time.Until(time.Date(2040, time.June, 1, 0, 0, 0, 0, time.UTC)))

	author, err := valence.Open(ctx, valence.Config{Transport: board.plug(), Clock: clock})
	if err != nil {
		log.Fatal(err)
	}
	defer author.Close()
	id, err := author.Propose(ctx, valence.Proposal{Title: "Retry policy"})
	if err != nil {
		log.Fatal(err)
	}

	reader, err := valence.Open(ctx, valence.Config{
		Transport: board.plug(), Clock: clock, Store: store, Key: identity.Generate(), Bootstrap: author.Addrs(),
	})
	if err != nil {
		log.Fatal(err)
	}
	defer reader.Close()
	state, err := reader.Await(ctx, id)
	fmt.Println(state.Title, state.Time.Year(), store.writes.Load() > 0, err)
	// Output: Retry policy 2040 true <nil>
}

// shiftedClock runs ahead of the system's clock.
type shiftedClock time.Duration

func (c shiftedClock) Now() time.Time { return time.Now().Add(time.Duration(c)) }

func (shiftedClock) AfterFunc(d time.Duration, f func()) func() bool {
	return time.AfterFunc(d, f).Stop
}

// countingStore adds to another Store.
type countingStore struct {
	storage.Store
	writes atomic.Int64
}

func (s *countingStore) Write(changes []storage.Change) error {
	s.writes.Add(1)
	return s.Store.Write(changes)
}

// switchboard joins the nodes of one process. A node's address is its id.
type switchboard struct {
	mu    sync.Mutex
	plugs map[identity.ID]*plug
}

func newSwitchboard() *switchboard { return &switchboard{plugs: map[identity.ID]*plug{}} }

func (b *switchboard) plug() gossip.Transport { return &plug{switchboard: b} }

// plug is one node's Transport.
type plug struct {
	*switchboard
	id      identity.ID
	handler gossip.Handler
	// admitted has an entry for each connected peer.
	admitted map[identity.ID]bool
	// open holds the calls that have no answer yet.
	open sync.Map
}

var errUnreachable = errors.New("the peer cannot be reached")

func (p *plug) Start(self identity.Signer, h gossip.Handler) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.id, p.handler, p.admitted = self.ID(), h, map[identity.ID]bool{}
	p.plugs[p.id] = p
	return nil
}

func (p *plug) Addrs() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return []string{p.id.String()}
}

func (*plug) Identify(addr string) (identity.ID, error) { return identity.ParseID(addr) }

func (p *plug) Dial(peer identity.ID, _ []string, done func(error)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	far := p.plugs[peer]
	if far == nil || p.plugs[p.id] == nil {
		done(errUnreachable)
		return
	}
	if _, connected := p.admitted[peer]; !connected {
		p.admitted[peer], far.admitted[p.id] = false, false
		p.handler.Connected(peer, gossip.Link{})
		far.handler.Connected(p.id, gossip.Link{Inbound: true})
	}
	done(nil)
}

func (p *plug) Admit(peer identity.ID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if _, connected := p.admitted[peer]; connected {
		p.admitted[peer] = true
	}
}

func (p *plug) Disconnect(peer identity.ID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut(peer)
}

func (p *plug) cut(peer identity.ID) {
	if _, connected := p.admitted[peer]; connected {
		p.lose(peer)
		p.plugs[peer].lose(p.id)
	}
}

func (p *plug) lose(peer identity.ID) {
	for key := range p.open.Range {
		if c := key.(*call); c.peer == peer {
			p.answer(c, gossip.Reply{})
		}
	}
	delete(p.admitted, peer)
	p.handler.Disconnected(peer)
}

func (p *plug) Publish(topic gossip.Topic, wire []byte) {
	p.flood(topic, wire, map[*plug]bool{p: true})
}

func (p *plug) flood(topic gossip.Topic, wire []byte, reached map[*plug]bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for peer := range p.admitted {
		switch far := p.plugs[peer]; {
		case !slices.Contains(far.handler.Topics(), topic):
		case !far.admitted[p.id]:
			far.handler.Dropped(gossip.DropUnauthenticated, 1)
		case !reached[far]:
			reached[far] = true
			far.handler.Gossip(p.id, topic, wire, func(verdict gossip.Verdict) {
				if verdict == gossip.Accept {
					go far.flood(topic, wire, reached)
				}
			})
		}
	}
}

func (p *plug) Request(peer identity.ID, protocol gossip.Protocol, frame []byte, done func(gossip.Reply, error)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if _, connected := p.admitted[peer]; !connected {
		done(gossip.Reply{}, errUnreachable)
		return
	}
	call := &call{peer, done}
	p.open.Store(call, nil)
	p.plugs[peer].handler.Request(p.id, protocol, frame, func(reply gossip.Reply) { p.answer(call, reply) })
}

type call struct {
	peer identity.ID
	done func(gossip.Reply, error)
}

func (p *plug) answer(c *call, reply gossip.Reply) {
	switch _, open := p.open.LoadAndDelete(c); {
	case open && reply.Frame == nil:
		c.done(reply, errUnreachable)
	case open:
		c.done(reply, nil)
	case reply.Body != nil:
		reply.Body.Close()
	}
}

func (p *plug) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for peer := range p.admitted {
		p.cut(peer)
	}
	delete(p.plugs, p.id)
	return nil
}
