//go:build unix

package targets

import (
	"context"
	"fmt"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	secure "github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
)

// inFlight is how many calls a sustained publisher has under way.
const inFlight = 256

// difficulty shortens the setting up, which is not measured.
const difficulty = 1000

// cpu returns a measurement of the whole process's processor time.
func cpu(f func()) func() time.Duration {
	used := func() time.Duration {
		var usage syscall.Rusage
		check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	return func() time.Duration {
		before := used()
		f()
		return used() - before
	}
}

func sustain(count int, call func(i int)) {
	var callers sync.WaitGroup
	for first := range inFlight {
		callers.Go(func() {
			for i := first; i < count; i += inFlight {
				call(i)
			}
		})
	}
	callers.Wait()
}

func open(b *testing.B) *valence.Node {
	node := must(valence.Open(b.Context(), valence.Config{Dir: b.TempDir(), Difficulty: difficulty}))
	b.Cleanup(func() { check(node.Close()) })
	return node
}

// bareGossip returns a function that moves messages between two hosts with default
// signing, and nothing else.
func bareGossip(b *testing.B, wire []byte) func(count int) {
	const queue = 1 << 14
	ctx := b.Context()
	join := func() (host.Host, *pubsub.Topic, *pubsub.Subscription) {
		h := must(libp2p.New(libp2p.Security(secure.ID, secure.New), libp2p.Transport(tcp.NewTCPTransport), libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0")))
		b.Cleanup(func() { check(h.Close()) })
		router := must(pubsub.NewGossipSub(ctx, h, pubsub.WithFloodPublish(true), pubsub.WithPeerOutboundQueueSize(queue), pubsub.WithValidateQueueSize(queue)))
		topic := must(router.Join("votes"))
		return h, topic, must(topic.Subscribe(pubsub.WithBufferSize(queue)))
	}
	from, topic, own := join()
	to, _, heard := join()
	joined := must(topic.EventHandler())
	check(from.Connect(ctx, peer.AddrInfo{ID: to.ID(), Addrs: to.Addrs()}))
	must(joined.NextPeerEvent(ctx))
	own.Cancel()
	return func(count int) {
		for range count {
			check(topic.Publish(ctx, wire))
		}
		for range count {
			must(heard.Next(ctx))
		}
	}
}

func BenchmarkTargetVoteToTallyCPU(b *testing.B) {
	const count = 8 * inFlight
	ctx, voter, tallier := b.Context(), open(b), open(b)
	check(voter.Connect(ctx, tallier.Addrs()[0]))
	id := must(tallier.Propose(ctx, valence.Proposal{Title: "A poll"}))
	must(voter.Await(ctx, id))
	bare := bareGossip(b, votes(1, 1)[0])

	// A voter's newest eight votes are kept, so one that is overtaken by more is
	// refused. These go round enough proposals that none is.
	ids := []envelope.ID{id}
	for range inFlight / 3 {
		author := must(valence.Open(ctx, valence.Config{Bootstrap: tallier.Addrs(), Difficulty: difficulty}))
		for range 3 {
			ids = append(ids, must(author.Propose(ctx, valence.Proposal{Title: "A poll"})))
			must(tallier.Await(ctx, ids[len(ids)-1]))
			must(voter.Await(ctx, ids[len(ids)-1]))
		}
		check(author.Close())
	}
	dearer(b, 1.5, cpu(func() { bare(count) }), cpu(func() {
		ctx, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		events, tallied := tallier.Events(ctx), 0
		sustain(count, func(i int) { check(voter.Vote(ctx, ids[i%inFlight], governance.Endorse, "")) })
		for event := range events {
			if _, voted := event.(governance.Voted); voted {
				if tallied++; tallied == count {
					return
				}
			}
		}
		b.Fatalf("only %d votes were tallied", tallied)
	}))
}

// Both nodes are in the process, so the time covers serving as well as storing.
func BenchmarkTargetSync100000(b *testing.B) {
	const count = 100_000
	ctx, source, ids := b.Context(), open(b), make([]envelope.ID, count)
	sustain(count, func(i int) { ids[i] = must(source.Request(ctx, valence.Request{Title: fmt.Sprint("Need ", i)})) })
	wires := make([][]byte, count)
	for i, id := range ids {
		wires[i] = must(source.Message(ctx, id)).Bytes()
	}
	dearer(b, 1, timed(1, func() { plainOpenAll(wires) }), timed(1, func() {
		newcomer := open(b)
		check(newcomer.Connect(ctx, source.Addrs()[0]))
		check(newcomer.Sync(ctx))
		if held := must(newcomer.Status(ctx)).Messages; held < count {
			b.Fatalf("only %d messages were synced", held)
		}
		check(newcomer.Close())
	}))
}
