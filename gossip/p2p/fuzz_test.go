package p2p_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/gossip/p2p"
	"github.com/valence-go/valence/identity"
)

// FuzzIdentify parses addresses, on a transport that is never started.
func FuzzIdentify(f *testing.F) {
	transport, key := must(p2p.New(p2p.Config{})), must(identity.FromSeed(make([]byte, identity.SeedSize)))
	name := "/p2p/" + p2p.PeerID(key.ID()).String()
	for _, addr := range []string{"/ip4/127.0.0.1/tcp/1" + name, "/ip6/::1/tcp/1" + name + "/p2p-circuit" + name, "[::1]:1", name} {
		f.Add(addr)
	}
	f.Fuzz(func(t *testing.T, addr string) {
		id, err := transport.Identify(addr)
		if err != nil {
			require.NotRegexp(t, `[\x00-\x1f]`, err.Error())
			return
		}
		require.Equal(t, id, must(transport.Identify("\ufeff "+addr+"\r\n")))
		require.Equal(t, id, must(p2p.NodeID(p2p.PeerID(id))))
	})
}
