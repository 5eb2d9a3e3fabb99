package ordeal

import (
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/storage/bolt"
)

// victim is an arbiter over all its lives.
type victim struct {
	*process
	dir  string
	load sync.WaitGroup

	acknowledging sync.Mutex
	acknowledged  []envelope.ID
}

// work publishes from several callers until the process dies.
func (v *victim) work() {
	p := v.process
	for range 2 {
		v.load.Go(func() {
			pace := time.NewTicker(scale(20*time.Millisecond, 60*time.Millisecond))
			defer pace.Stop()
			for ; ; <-pace.C {
				id, err := try[envelope.ID](p, "Request", "")
				if err != nil {
					return
				}
				v.acknowledging.Lock()
				v.acknowledged = append(v.acknowledged, id)
				v.acknowledging.Unlock()
			}
		})
	}
}

// requireStored reads a stopped node's disk, where no peer can have mended a loss.
func requireStored(t *testing.T, dir string, ids []envelope.ID) {
	t.Helper()
	store, err := bolt.Open(dir)
	require.NoError(t, err)
	defer store.Close()
	stored := map[envelope.ID]bool{}
	require.NoError(t, archive.Replay(store, func(s archive.Stored) error {
		stored[s.ID()] = true
		return nil
	}))
	for _, id := range ids {
		require.True(t, stored[id], "%s was acknowledged and is lost", id)
	}
}

func TestKillsUnderLoadLoseNothingAndSignNothingTwice(t *testing.T) {
	t.Parallel()
	var (
		ctx     = bounded(t)
		victims [arbiters]victim
		hard    = map[string]string{} // the root of each round
	)
	start := func(i int) {
		cfg := childConfig{Dir: victims[i].dir, Seat: i + 1}
		for j := range victims {
			if j != i && victims[j].process != nil {
				cfg.Bootstrap = append(cfg.Bootstrap, victims[j].addrs...)
			}
		}
		victims[i].process = spawn(ctx, t, cfg)
		victims[i].work()
	}
	kill := func(v *victim) {
		output := v.kill()
		v.load.Wait()
		requireStored(t, v.dir, v.acknowledged)
		require.NotRegexp(t, `consensus\.(Equivocated|Halted|Stopped)`, output)
		for line := range strings.Lines(output) {
			if fields := strings.Fields(line); len(fields) == 3 && fields[0] == "hard" {
				require.Contains(t, []string{"", fields[2]}, hard[fields[1]], "two roots in round %s", fields[1])
				hard[fields[1]] = fields[2]
			}
		}
	}
	hardens := func(v *victim) {
		before := strings.Count(v.output(), "hard ")
		until(ctx, t, "a round became HARD", func() bool { return strings.Count(v.output(), "hard ") > before })
	}
	for i := range victims {
		victims[i].dir = t.TempDir()
		start(i)
	}

	// Rounds follow each other without a pause, so a kill falls anywhere in one.
	random, kills := rand.New(rand.NewPCG(1, 1)), scale(2, 132)
	for n := range kills {
		i := random.IntN(arbiters)
		hardens(&victims[i])
		kill(&victims[i])
		// With two down there is no quorum, so both come back to the round that they
		// voted in, where the others would see a second vote.
		if j := (i + 1) % arbiters; n%2 == 1 {
			kill(&victims[j])
			start(j)
		}
		start(i)
	}
	acknowledged := 0
	for i := range victims {
		hardens(&victims[i])
	}
	for i := range victims {
		kill(&victims[i])
		acknowledged += len(victims[i].acknowledged)
	}
	t.Logf("%d kills, %d acknowledged messages, %d HARD rounds", kills+kills/2+arbiters, acknowledged, len(hard))
	assert.Positive(t, acknowledged)
}
