// Consensus runs arbiters over libp2p on loopback until a round is HARD. One of
// them is faulty: its key runs on two nodes, which propose different things.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/examples/internal/cli"
	"github.com/valence-go/valence/identity"
)

const (
	minArbiters = 4 // the fewest that bear a fault
	maxArbiters = 100
	// patience bounds the wait for each step forward.
	patience = 3 * time.Minute
)

var (
	count  = flag.Int("n", 4, "how many arbiters, from 4 to 100")
	rounds = flag.Uint64("rounds", 12, "stop at the first HARD round from `R` on")
)

func main() {
	cli.Main("consensus", "[-n N] [-rounds R]\n\nArbiters agree on a chain of rounds over libp2p, while one of them is faulty.", 0, run)
}

// journal is the application: each round records who led it.
type journal struct {
	entry string
	// open is closed once every node is up. Until then there is nothing to record.
	open <-chan struct{}
}

func (j journal) Build(slot consensus.Slot) []byte {
	select {
	case <-j.open:
		return fmt.Appendf(nil, "round %d was led by %s", slot.Round, j.entry)
	default:
		return nil
	}
}

func (journal) Check(consensus.Slot, []byte) error { return nil }
func (journal) Apply(consensus.Block) error        { return nil }

func run(ctx context.Context) error {
	if *count < minArbiters || *count > maxArbiters || *rounds == 0 {
		return cli.Misuse(fmt.Sprintf("-n needs %d to %d, and -rounds 1 or more", minArbiters, maxArbiters))
	}
	keys, ids := make([]*identity.Key, *count), make([]identity.ID, *count)
	for i := range keys {
		keys[i] = identity.Generate()
		ids[i] = keys[i].ID()
	}
	// The default of 30 seconds a round is for a world-wide network.
	committee, err := consensus.NewCommittee(consensus.Root(identity.Generate().ID()), ids, consensus.Params{Round: time.Second})
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "valence-consensus-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	fmt.Fprintf(os.Stderr, "starting %d arbiters, of which %d make a quorum; %s is faulty\n", *count, consensus.Quorum(*count), ids[1])
	var nodes []*valence.Node
	var bootstrap []string
	open := make(chan struct{})
	for i, key := range slices.Insert(keys, 1, keys[1]) {
		node, err := valence.Open(ctx, valence.Config{
			Dir: filepath.Join(dir, strconv.Itoa(i)), Bootstrap: bootstrap,
			// Each node checks every other's proof, and here they share one machine.
			Difficulty: 10_000,
			Consensus:  &valence.Consensus{Committee: committee, Key: key, Application: journal{fmt.Sprint("node ", i), open}},
		})
		if err != nil {
			return err
		}
		defer node.Close()
		nodes, bootstrap = append(nodes, node), node.Addrs()
	}
	close(open)
	for _, node := range nodes {
		node.Wake()
	}

	hard, err := follow(ctx, nodes[0])
	if err != nil {
		return err
	}
	if err := confirm(ctx, nodes[3:], hard); err != nil {
		return err
	}
	fmt.Println("hard", hard.Round, hard.Root)
	return nil
}

// follow reports what one honest node sees, until enough rounds are HARD.
func follow(ctx context.Context, node *valence.Node) (consensus.Ref, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stalled := time.AfterFunc(patience, func() { cancel(fmt.Errorf("no round became HARD in %v", patience)) })
	defer stalled.Stop()
	for event := range node.Events(ctx) {
		switch e := event.(type) {
		case consensus.Reached:
			if e.Level != consensus.LevelHard {
				continue
			}
			if stalled.Reset(patience); e.Round >= *rounds {
				return e.Ref, nil
			}
			fmt.Fprintln(os.Stderr, e)
		case consensus.Equivocated, consensus.ViewChangeAccepted, consensus.RoundClosed, consensus.PassedOver:
			fmt.Println(e)
		case consensus.Halted, consensus.Stopped:
			return consensus.Ref{}, fmt.Errorf("%s", e)
		}
	}
	return consensus.Ref{}, context.Cause(ctx)
}

// confirm checks that the other honest nodes make the same round final.
func confirm(ctx context.Context, honest []*valence.Node, hard consensus.Ref) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for _, node := range honest {
		theirs, err := node.Finality(ctx, hard.Round, consensus.LevelHard)
		if err != nil {
			return err
		}
		if theirs.Root != hard.Root {
			return fmt.Errorf("round %d is %s at one node and %s at another", hard.Round, hard.Root, theirs.Root)
		}
	}
	return nil
}
