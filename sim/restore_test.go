package sim_test

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/sim"
)

func TestARestoredArbiterSignsInNoRoundThatItMayHaveSigned(t *testing.T) {
	for _, guarded := range []bool{true, false} {
		t.Run(fmt.Sprint("guarded ", guarded), func(t *testing.T) {
			c := newWorld(t, sim.Config{}).council(4)
			c.addHonest(sim.NodeConfig{}, c.keys[1:]...)
			var cfg sim.NodeConfig
			cfg.Config.SignAfterRestore = !guarded
			c.addHonest(cfg, c.keys[0])
			n := c.honest[3]
			c.advances(10 * time.Minute)
			var backup bytes.Buffer
			require.NoError(t, n.Backup(ctx, &backup))
			c.advances(10 * time.Minute)

			// With another arbiter down, the round that is under way needs this one.
			c.honest[0].Crash()
			c.Run(time.Minute)
			before := must(n.Rounds(ctx))
			require.NoError(t, n.Restore(&backup))
			restored := must(n.Rounds(ctx))
			require.Less(t, restored.Voted.Round, before.Voted.Round)
			c.Run(10 * time.Minute)
			after := must(n.Rounds(ctx))
			if !guarded {
				assert.Greater(t, after.Voted.Round, restored.Voted.Round)
				return
			}
			assert.True(t, after.Silent)
			assert.Equal(t, restored.Voted, after.Voted)

			require.NoError(t, c.honest[0].Restart())
			require.NoError(t, n.Restart())
			c.eventually(time.Hour, "the arbiter to sign again", func() bool { return must(n.Rounds(ctx)).Voted != restored.Voted })
			assert.Greater(t, must(n.Rounds(ctx)).Voted.Round, before.Round)

			c.honest[0].Crash()
			c.honest = c.honest[1:]
			require.NoError(t, n.Restart())
			c.advances(30 * time.Minute)
			assert.Empty(t, c.accused)
		})
	}
}

func TestAValidatorRestoredFromAnEarlierEpochTakesUpItsDutiesAgain(t *testing.T) {
	if testing.Short() {
		t.Skip("six days of four nodes")
	}
	r := newRealm(t, 4, 4, 30*time.Minute)
	for _, key := range r.Candidates {
		r.add(key, "")
	}
	n := r.nodes[0]
	r.net.Run(2 * time.Hour)
	var backup bytes.Buffer
	require.NoError(t, n.Backup(ctx, &backup))
	r.untilEpoch(n, 1)
	r.net.Run(6 * time.Hour)

	before := must(n.Rounds(ctx))
	require.NoError(t, n.Restore(&backup))
	r.until(n, "the present epoch", func(s *ledger.State) bool { return s.Epoch() == 1 })
	for s := must(n.Rounds(ctx)); s.Voted.Round == 0; s = must(n.Rounds(ctx)) {
		require.Less(t, s.Round, before.Round+50, "it never signs again")
		r.net.Run(time.Minute)
	}
	assert.Greater(t, must(n.Rounds(ctx)).Voted.Round, before.Round)

	r.nodes[1].Crash() // the next handoff now needs the restored node
	r.untilEpoch(n, 2)
}
