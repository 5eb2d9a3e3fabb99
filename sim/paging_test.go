package sim_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/internal/catchup"
	"github.com/valence-go/valence/sim"
)

func TestAPageOfTooManyMessagesIsRefusedWhole(t *testing.T) {
	w := newWorld(t, sim.Config{Seed: 70})
	nodes := w.honest(2)
	node, rogue := nodes[0], nodes[1]
	count := 1001
	rogue.Intercept(envelope.TypeSyncRequest, func() []byte {
		return rogue.Say(envelope.TypeSyncResponse, catchup.Response{Messages: slices.Repeat([]json.RawMessage{[]byte("0")}, count)})
	})
	assert.Error(t, node.Sync(ctx))
	assert.Positive(t, status(node).Drops[gossip.DropTooLarge])
	assert.Zero(t, status(node).Drops[gossip.DropMalformed], "its messages were queued")

	count = 1000
	assert.NoError(t, node.Sync(ctx))
}
