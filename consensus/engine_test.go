package consensus_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/internal/adversary"
)

// reach runs the cluster until a round is HARD everywhere.
func (c *cluster) reach(t testing.TB, round uint64, limit time.Duration) {
	t.Helper()
	reached := c.runUntil(limit, c.hardAt(round))
	require.NoError(t, c.violation)
	require.True(t, reached, "round %d is not HARD after %s", round, limit)
}

func TestRoundsEndAsSoonAsTheyHaveAQuorum(t *testing.T) {
	for _, n := range []int{1, 2, 3, 4, 7, 10} {
		t.Run(fmt.Sprint(n), func(t *testing.T) {
			c := newCluster(n, consensus.Params{}, 1)
			c.real, c.cache = true, new(consensus.SignatureCache)
			c.startAll().reach(t, 10, time.Second)
			for _, m := range c.members {
				assert.Empty(t, eventsOf[consensus.Refused](m))
				assert.Empty(t, eventsOf[consensus.LivenessFault](m))
			}
		})
	}
}

func TestEachAdversaryIsSurvived(t *testing.T) {
	for _, name := range adversary.Names() {
		t.Run(name, func(t *testing.T) {
			c := newCluster(4, consensus.Params{}, 1)
			c.real, c.cache = true, new(consensus.SignatureCache)
			c.corrupt(3, name)
			c.startAll().reach(t, 20, time.Hour)
		})
	}
}
