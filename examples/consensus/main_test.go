package main

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/examples/internal/program"
	"github.com/valence-go/valence/identity"
)

var long = flag.Bool("long", false, "run 31 arbiters too, and kill 50 times")

func TestMain(m *testing.M) {
	program.Main(m, func() {
		if len(os.Args) > 1 && os.Args[1] == "arbiter" {
			panic(oneArbiter(os.Args[2], os.Args[3], os.Args[4:]))
		}
		main()
	})
}

func TestARoundBecomesHardDespiteTheFaultyArbiter(t *testing.T) {
	sizes := []string{"4"}
	if *long {
		sizes = append(sizes, "31")
	}
	for _, n := range sizes {
		result := program.Run(t, "-n", n, "-rounds", "6")
		require.Zero(t, result.Code, result.Stderr)
		assert.Regexp(t, `^hard \d+ [0-9a-f]{64}$`, result.LastLine())
	}
	assert.Equal(t, 2, program.Run(t, "-n", "3").Code)
}

// oneArbiter runs one of four arbiters until it is killed. What it proposes differs
// in each life, so a forgotten vote would become an equivocation.
func oneArbiter(seat, dir string, peers []string) error {
	keys, ids := map[string]*identity.Key{}, []identity.ID{}
	for i := range byte(4) {
		key, _ := identity.FromSeed(bytes.Repeat([]byte{i}, identity.SeedSize))
		keys[fmt.Sprint(i)], ids = key, append(ids, key.ID())
	}
	committee, err := consensus.NewCommittee(consensus.Root{1}, ids, consensus.Params{Round: 200 * time.Millisecond})
	if err != nil {
		return err
	}
	ctx, open := context.Background(), make(chan struct{})
	close(open)
	node, err := valence.Open(ctx, valence.Config{
		Dir: dir, Bootstrap: peers, Difficulty: 1000,
		Consensus: &valence.Consensus{Committee: committee, Key: keys[seat], Application: journal{strconv.Itoa(os.Getpid()), open}},
	})
	if err != nil {
		return err
	}
	events := node.Events(ctx)
	fmt.Println("listening", node.Addrs()[0])
	for event := range events {
		fmt.Printf("%T %s\n", event, event)
		if e, ok := event.(consensus.Reached); ok && e.Level == consensus.LevelHard {
			fmt.Println("hard", e.Round, e.Root)
		}
	}
	return valence.ErrClosed
}

func TestKilledArbitersNeverSignTwice(t *testing.T) {
	kills := 8
	if *long {
		kills = 50
	}
	var (
		processes   [4]*program.Process
		dirs, addrs [4]string
	)
	start := func(i int) {
		processes[i] = program.Start(t, append([]string{"arbiter", strconv.Itoa(i), dirs[i]}, addrs[:]...)...)
		addrs[i] = processes[i].Expect(`listening (\S+)`)
	}
	hard := map[string]string{}
	kill := func(i int) {
		output := processes[i].Signal(os.Kill).Stdout
		require.NotRegexp(t, `consensus\.(Equivocated|Halted|Stopped)|panic`, output)
		for line := range strings.Lines(output) {
			if fields := strings.Fields(line); len(fields) == 3 && fields[0] == "hard" && len(fields[2]) == 64 {
				require.Contains(t, []string{"", fields[2]}, hard[fields[1]], "two roots in round %s", fields[1])
				hard[fields[1]] = fields[2]
			}
		}
	}
	for i := range processes {
		dirs[i] = t.TempDir()
		start(i)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range kills {
		// Rounds follow each other without a pause, so the kill falls anywhere in one.
		victim := random.IntN(len(processes))
		processes[victim].Expect("hard")
		for range random.IntN(20) {
			processes[victim].Expect(`consensus\.`)
		}
		kill(victim)
		start(victim)
	}
	for _, p := range processes {
		for range 10 {
			p.Expect("hard")
		}
	}
	for i := range processes {
		kill(i)
	}
	assert.Greater(t, len(hard), kills)
}
