package valence_test

import (
	"testing"

	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/gossip/gossiptest"
)

func TestTheExampleTransportPassesTheSuite(t *testing.T) {
	board := newSwitchboard()
	gossiptest.Run(t, func(*testing.T) gossip.Transport { return board.plug() })
}
