package p2p_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"flag"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/miekg/dns"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/gossip/p2p"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
)

var mdnsRole = flag.String("mdns", "", "run as the author or the voter of the mDNS test, in a network namespace")

func bounded(t *testing.T) context.Context {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func open(t *testing.T, transport p2p.Config, config valence.Config) *valence.Node {
	config.Transport, config.Difficulty = must(p2p.New(transport)), 1000
	node, err := valence.Open(t.Context(), config)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, node.Close()) })
	return node
}

func TestANodeBehindARelayVotesAndFetches(t *testing.T) {
	ctx := bounded(t)
	noShards := valence.Config{ShardQuota: -1}
	relay := open(t, p2p.Config{RelayService: true}, noShards)
	noShards.Bootstrap = relay.Addrs()
	// Neither listens and nobody keeps shards, so all goes through the relay.
	author := open(t, p2p.Config{NoListen: true, RelayClient: true}, noShards)
	voter := open(t, p2p.Config{NoListen: true, RelayClient: true}, noShards)
	events := voter.Events(ctx)

	content := make([]byte, 10<<20)
	rand.Read(content)
	id := must(author.Propose(ctx, valence.Proposal{Title: "Large", Content: bytes.NewReader(content)}))
	for _, node := range []*valence.Node{relay, author, voter} {
		must(node.Await(ctx, id))
		require.NoError(t, node.Vote(ctx, id, governance.Endorse, ""))
	}
	must(author.Await(ctx, id, governance.Ratified))

	for event := range events {
		if event == (gossip.PeerJoined{Peer: author.ID()}) {
			break
		}
	}
	var fetched bytes.Buffer
	require.NoError(t, voter.Fetch(ctx, id, &fetched, nil))
	assert.True(t, bytes.Equal(content, fetched.Bytes()))
	for _, addr := range append(author.Addrs(), voter.Addrs()...) {
		assert.Contains(t, addr, "/p2p-circuit/")
	}
}

// resolver starts a DNS server on loopback that has the given TXT records.
func resolver(t *testing.T, name string, records ...string) *net.Resolver {
	socket, started := must(net.ListenPacket("udp", "127.0.0.1:0")), make(chan struct{})
	server := &dns.Server{PacketConn: socket, NotifyStartedFunc: func() { close(started) }}
	server.Handler = dns.HandlerFunc(func(w dns.ResponseWriter, query *dns.Msg) {
		answer := new(dns.Msg).SetReply(query)
		for _, record := range records {
			if query.Question[0].Name == name {
				answer.Answer = append(answer.Answer, &dns.TXT{Hdr: dns.RR_Header{Name: name, Rrtype: dns.TypeTXT, Class: dns.ClassINET}, Txt: []string{record}})
			}
		}
		assert.NoError(t, w.WriteMsg(answer))
	})
	go func() { assert.NoError(t, server.ActivateAndServe()) }()
	<-started
	t.Cleanup(func() { assert.NoError(t, server.Shutdown()) })
	return &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "udp", socket.LocalAddr().String())
	}}
}

func TestANodeBootstrapsFromDNS(t *testing.T) {
	ctx := bounded(t)
	seed := open(t, p2p.Config{}, valence.Config{})
	id := must(seed.Propose(ctx, valence.Proposal{Title: "Welcome"}))
	const name = "_valence-bootstrap._tcp.example.test."
	newcomer := open(t, p2p.Config{DNSName: name, Resolver: resolver(t, name, "v=spf1 -all", "dnsaddr="+seed.Addrs()[0])}, valence.Config{})
	assert.Equal(t, "Welcome", must(newcomer.Await(ctx, id)).Title)
}

func TestANodeSharesTheApplicationsHost(t *testing.T) {
	ctx := bounded(t)
	newHost := func(key *identity.Key) host.Host {
		h := must(libp2p.New(libp2p.Identity(p2p.PrivateKey(key)), libp2p.Transport(tcp.NewTCPTransport), libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0"), libp2p.DisableMetrics()))
		t.Cleanup(func() { assert.NoError(t, h.Close()) })
		return h
	}
	key := identity.Generate()
	shared, outsider := newHost(key), newHost(identity.Generate())
	require.NoError(t, outsider.Connect(ctx, peer.AddrInfo{ID: shared.ID(), Addrs: shared.Addrs()}))

	_, err := valence.Open(ctx, valence.Config{Transport: must(p2p.New(p2p.Config{Host: shared})), Difficulty: 1000})
	require.ErrorContains(t, err, "the libp2p host is")
	node := open(t, p2p.Config{Host: shared}, valence.Config{Key: key})
	other := open(t, p2p.Config{}, valence.Config{Bootstrap: node.Addrs()})
	must(node.Await(ctx, must(other.Propose(ctx, valence.Proposal{Title: "In"}))))
	must(other.Await(ctx, must(node.Propose(ctx, valence.Proposal{Title: "Out"}))))
	require.ErrorContains(t, node.Rotate(ctx, identity.Generate()), "the libp2p host is")

	assert.Len(t, must(node.Peers(ctx)), 1)
	require.NoError(t, node.Close())
	assert.Equal(t, network.Connected, shared.Network().Connectedness(outsider.ID()), "the application's own peers are left alone")
	assert.NotContains(t, shared.Mux().Protocols(), gossip.ProtocolAuth)
}

// TestMDNS is two processes that know nothing of each other. .ci/mdns runs each
// in a network namespace of its own.
func TestMDNS(t *testing.T) {
	if *mdnsRole == "" {
		t.Skip("it needs network namespaces")
	}
	ctx := bounded(t)
	node := open(t, p2p.Config{Preset: p2p.LAN}, valence.Config{})
	events := node.Events(ctx)
	if *mdnsRole == "author" {
		must(node.Propose(ctx, valence.Proposal{Title: "Found by mDNS"}))
	}
	voted := false
	for event := range events {
		switch e := event.(type) {
		case governance.Proposed:
			if *mdnsRole == "voter" {
				assert.False(t, strings.Contains(must(node.Peers(ctx))[0].Link.Remote.String(), "127.0.0.1"))
				require.NoError(t, node.Vote(ctx, e.ID, governance.Endorse, ""))
			}
		case governance.Voted:
			voted = true
		}
		// The author leaves on hearing the vote, and the voter on seeing it leave.
		if _, left := event.(gossip.PeerLeft); voted && (left || *mdnsRole == "author") {
			return
		}
	}
	t.Fatal("the other node was not found")
}
