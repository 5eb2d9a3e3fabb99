// Network runs several nodes on loopback. One proposes a file, the others ratify
// it, the proposer leaves, and a newcomer fetches the file back.
package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/examples/internal/cli"
	"github.com/valence-go/valence/governance"
)

const (
	minNodes = 3 // the least number of voters
	maxNodes = 64
	// patience bounds each wait for the network. Transfers have no limit.
	patience = 2 * time.Minute

	sample = "Retry a failed request three times: after 1, 4 and 16 seconds.\n"
)

var (
	count = flag.Int("nodes", 5, "how many nodes take part before the newcomer, from 3 to 64")
	out   = flag.String("out", "", "write the fetched bytes to `PATH`")
)

func main() {
	cli.Main("network", `[-nodes N] [-out PATH] [FILE]

Nodes on loopback propose FILE, ratify it and fetch it back.
With no FILE they propose a line of text.`, 1, run)
}

func run(ctx context.Context) error {
	if *count < minNodes || *count > maxNodes {
		return cli.Misuse(fmt.Sprintf("-nodes is %d, needs %d to %d", *count, minNodes, maxNodes))
	}
	proposal := valence.Proposal{Title: "Retry policy", Content: strings.NewReader(sample), Progress: cli.Progress(os.Stderr)}
	if flag.NArg() == 1 {
		file, err := os.Open(flag.Arg(0))
		if err != nil {
			return err
		}
		defer file.Close()
		proposal.Title, proposal.Content = "File "+strconv.Quote(filepath.Base(file.Name())), file
	}
	dir, err := os.MkdirTemp("", "valence-network-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	net := &network{dir: dir}
	defer net.close()

	if *out == "" {
		return net.demonstrate(ctx, proposal, io.Discard, os.Stdout)
	}
	// The last line is printed only once the output is in place.
	var last strings.Builder
	if err := cli.WriteFile(*out, func(w io.Writer) error { return net.demonstrate(ctx, proposal, w, &last) }); err != nil {
		return err
	}
	_, err = fmt.Print(last.String())
	return err
}

type network struct {
	dir   string
	nodes []*valence.Node
}

func step(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }

func (net *network) demonstrate(ctx context.Context, proposal valence.Proposal, fetched, result io.Writer) error {
	step("starting %d nodes", *count)
	for range *count {
		if _, err := net.join(ctx, net.nodes); err != nil {
			return err
		}
	}
	proposer, others := net.nodes[0], net.nodes[1:]
	if err := proposer.Sync(ctx); err != nil { // so that it knows every keeper
		return err
	}

	step("proposing")
	sent := sha256.New()
	proposal.Content = io.TeeReader(proposal.Content, sent)
	id, err := proposer.Propose(ctx, proposal)
	if err != nil {
		return err
	}

	step("voting on %s", id)
	for _, node := range net.nodes {
		if err := await(ctx, node, id); err != nil {
			return err
		}
		if err := node.Vote(ctx, id, governance.Endorse, ""); err != nil {
			return err
		}
	}
	for _, node := range net.nodes {
		if err := await(ctx, node, id, governance.Ratified); err != nil {
			return err
		}
	}

	step("all see it ratified; the proposer stops, and a newcomer joins")
	if err := proposer.Close(); err != nil {
		return err
	}
	newcomer, err := net.join(ctx, others)
	if err != nil {
		return err
	}
	if err := await(ctx, newcomer, id, governance.Ratified); err != nil {
		return err
	}

	step("fetching")
	got := sha256.New()
	if err := newcomer.Fetch(ctx, id, io.MultiWriter(got, fetched), cli.Progress(os.Stderr)); err != nil {
		return err
	}
	if !slices.Equal(got.Sum(nil), sent.Sum(nil)) {
		return errors.New("the fetched bytes differ from those that were proposed")
	}
	_, err = fmt.Fprintf(result, "ratified %s sha256 %x\n", id, got.Sum(nil))
	return err
}

// join starts a node, and has it meet the first of the given ones.
func (net *network) join(ctx context.Context, known []*valence.Node) (*valence.Node, error) {
	node, err := valence.Open(ctx, valence.Config{Dir: filepath.Join(net.dir, strconv.Itoa(len(net.nodes)))})
	if err != nil {
		return nil, err
	}
	net.nodes = append(net.nodes, node)
	if len(known) == 0 {
		return node, nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := node.Connect(ctx, known[0].Addrs()[0]); err != nil {
		return nil, err
	}
	return node, node.Sync(ctx)
}

func await(ctx context.Context, node *valence.Node, id envelope.ID, statuses ...governance.Status) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if state, err := node.Await(ctx, id, statuses...); err != nil {
		return fmt.Errorf("node %s has the proposal as %q (%s): %w", node.ID(), state.Status, state.Tally, err)
	}
	return nil
}

func (net *network) close() {
	for _, node := range net.nodes {
		if err := node.Close(); err != nil {
			step("closing: %v", err)
		}
	}
}
