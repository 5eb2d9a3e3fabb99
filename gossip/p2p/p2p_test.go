package p2p_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/gossip/gossiptest"
	"github.com/valence-go/valence/gossip/p2p"
	"github.com/valence-go/valence/identity"
)

func Example() {
	key, _ := identity.FromSeed(make([]byte, identity.SeedSize))
	transport, _ := p2p.New(p2p.Config{Preset: p2p.Local})

	addr := "/ip4/127.0.0.1/tcp/4001/p2p/" + p2p.PeerID(key.ID()).String()
	id, err := transport.Identify(addr)
	fmt.Println(addr, id == key.ID(), err)
	// Output: /ip4/127.0.0.1/tcp/4001/p2p/12D3KooWDpJ7As7BWAwRMfu1VU2WCqNjvq387JEYKDBj4kx6nXTN true <nil>
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestTheTransportPassesTheSuite(t *testing.T) {
	t.Parallel()
	gossiptest.Run(t, func(*testing.T) gossip.Transport { return must(p2p.New(p2p.Config{})) })
}

func TestAddressesAreCheckedBeforeAnyUse(t *testing.T) {
	id, local := identity.Generate().ID(), must(p2p.New(p2p.Config{}))
	name := "/p2p/" + p2p.PeerID(id).String()
	assert.Equal(t, id, must(local.Identify("\ufeff /ip6/::1/tcp/1"+name+"\r\n")))
	for addr, want := range map[string]string{
		"/ip4/192.0.2.1/tcp/1" + name:        "loopback",
		"/dns4/example.invalid/tcp/1" + name: "loopback",
		"/ip4/127.0.0.1/tcp/1":               "needs the form",
		"\xff\xfe/\x00i\x00p\x004\x00":       "UTF-16",
		"127.0.0.1:1\r127.0.0.1:2":           "line break",
		"127.0.0.1:1":                        "needs the form",
		"\x1b[2J":                            `\x1b[2J`,
		"/ip4/127.0.0.1/tcp/1/p2p/QmYyQSo1c1Ym7orWxLYvCrM2EmxFTANf8wXmmE7DWjhx5N": "Ed25519",
	} {
		_, err := local.Identify(addr)
		require.ErrorContains(t, err, want)
		assert.False(t, strings.ContainsRune(err.Error(), '\x1b'))
	}
	_, err := p2p.New(p2p.Config{Listen: []string{"0.0.0.0:0"}})
	require.ErrorIs(t, err, p2p.ErrNotLoopback)
	_, err = p2p.New(p2p.Config{Preset: "galaxy"})
	require.ErrorContains(t, err, "needs local, lan or public")
	assert.Equal(t, p2p.LAN, must(p2p.ParsePreset(" LAN\n")))
}
