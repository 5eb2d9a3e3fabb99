package gossiptest_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/gossip/gossiptest"
	"github.com/valence-go/valence/gossip/p2p"
)

// A host writes a test like this one for its own Transport.
func Example() {
	_ = func(t *testing.T) {
		gossiptest.Run(t, func(t *testing.T) gossip.Transport {
			transport, err := p2p.New(p2p.Config{})
			require.NoError(t, err)
			return transport
		})
	}
	// Output:
}
