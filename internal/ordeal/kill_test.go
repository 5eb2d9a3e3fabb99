package ordeal

import (
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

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

// work publishes from several callers, without a pause, until the process dies. It
// returns once so many more messages have been acknowledged.
func (v *victim) work(count int) {
	p, acks := v.process, make(chan struct{}, count)
	for range 4 {
		v.load.Go(func() {
			for {
				id, err := try[envelope.ID](p, "Request", "")
				if err != nil {
					return
				}
				v.acknowledging.Lock()
				v.acknowledged = append(v.acknowledged, id)
				v.acknowledging.Unlock()
				select {
				case acks <- struct{}{}:
				default:
				}
			}
		})
	}
	for range count {
		select {
		case <-acks:
		case <-p.ctx.Done():
			p.t.Fatal("too few messages were acknowledged")
		}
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
		random  = rand.New(rand.NewPCG(1, 1))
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
	}
	kill := func(v *victim) {
		v.work(1 + random.IntN(20))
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
	kills := scale(2, 131)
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
		if start(i); n%20 == 19 {
			t.Logf("%d kills so far", n+1+(n+1)/2)
		}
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
