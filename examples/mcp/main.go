// Command mcp serves the consensus tools of the Model Context Protocol on standard
// input and output, for a committee of one whose key and rounds are kept in a directory.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/consensus/mcptools"
	"github.com/valence-go/valence/examples/internal/cli"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/storage/bolt"
)

const usage = `-dir DIR

Serves consensus_propose, consensus_vote, consensus_finality, consensus_gossip and
vrf_eval on standard input and output, until the input ends. Events go to standard error.`

// A person may be the one who decides, so a proposal stays open for ten minutes.
var params = consensus.Params{Timeout: 10 * time.Minute}

func main() {
	dir := flag.String("dir", "", "the `directory` for the arbiter's key and rounds; it is made if missing")
	cli.Main("mcp", usage, 0, func(ctx context.Context) error { return serve(ctx, *dir) })
}

func serve(ctx context.Context, dir string) error {
	if dir == "" {
		return cli.Misuse("-dir is required")
	}
	store, err := bolt.Open(dir)
	if err != nil {
		return err
	}
	defer store.Close()
	key, err := loadKey(filepath.Join(dir, "consensus.key"), holdsRounds(store))
	if err != nil {
		return err
	}
	committee, err := consensus.NewCommittee(consensus.Root(key.ID()), []identity.ID{key.ID()}, params)
	if err != nil {
		return err
	}
	// The arbiter must not wait for a client that leaves standard error unread.
	events := make(chan consensus.Event, 256)
	go func() {
		for event := range events {
			fmt.Fprintln(os.Stderr, event)
		}
	}()
	arbiter, err := mcptools.Open(mcptools.Config{Committee: committee, Key: key, Store: store, Report: func(event consensus.Event) {
		select {
		case events <- event:
		default:
		}
	}})
	if err != nil {
		return err
	}
	defer arbiter.Close()
	defer context.AfterFunc(ctx, arbiter.Close)()

	server := mcp.NewServer(&mcp.Implementation{Name: "valence-consensus", Version: "1"}, nil)
	arbiter.AddTools(server)
	if err := server.Run(ctx, &mcp.StdioTransport{}); ctx.Err() == nil {
		return err
	}
	return nil
}

// loadKey makes a key on the first run only: a new one would start a new chain and hide the old.
func loadKey(path string, required bool) (*identity.Key, error) {
	key, err := identity.Load(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	if required {
		return nil, fmt.Errorf("the directory holds rounds, but their key %s is missing", path)
	}
	key = identity.Generate()
	return key, key.Save(path)
}

func holdsRounds(store *bolt.Store) bool {
	return store.Scan("consensus/", func(string, []byte) error { return fs.ErrExist }) != nil
}
