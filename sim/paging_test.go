package sim_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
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

// However long its rounds with other peers are, a node gets to the last in its queue soon.
func TestPeersThatWasteRoundsOfAnyLengthDoNotHoldUpSync(t *testing.T) {
	for _, pages := range []int64{10, 40, 100, 400} { // of about 50 ms each
		t.Run(fmt.Sprint(pages, " pages"), func(t *testing.T) {
			net := sim.Test(t, sim.Config{Seed: 71})
			alone := sim.NodeConfig{Alone: true, Config: valence.Config{Limits: &gossip.Limits{Outbound: 1}}}
			rogues, node, newcomer := must(net.Grow(40, alone)), must(net.Add(alone)), must(net.Add(alone))
			old := must(newcomer.Request(ctx, valence.Request{Title: "Too old for gossip"}))
			net.Run(time.Hour)
			for _, rogue := range rogues {
				var served int64
				rogue.Intercept(envelope.TypeSyncRequest, func() []byte {
					served++
					return rogue.Say(envelope.TypeSyncResponse, catchup.Response{HasMore: true, NextTimestamp: served % pages})
				})
				require.NoError(t, rogue.Connect(ctx, node.Addr()))
			}
			require.NoError(t, newcomer.Connect(ctx, node.Addr()))
			begun := net.Elapsed()
			require.True(t, net.RunUntil(10*time.Minute, func() bool {
				return slices.ContainsFunc(must(node.Stored()), func(m *envelope.Envelope) bool { return m.ID() == old })
			}))
			assert.Less(t, net.Elapsed()-begun, 6*time.Second+time.Duration(len(rogues))*time.Second/4)
		})
	}
}
