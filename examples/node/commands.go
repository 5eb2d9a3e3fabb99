package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/examples/internal/cli"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
)

type command struct {
	name, usage, does string
	run               func(context.Context, *valence.Node, *arguments) error
}

func commands() []command {
	return []command{
		{"propose", "FILE [TITLE]", "propose a file; quote a name that has spaces", propose},
		{"vote", "ID endorse|reject|abstain [REASON]", "vote; the start of an ID is enough", vote},
		{"fetch", "ID PATH", "write a proposal's content to a file", fetch},
		{"withdraw", "ID [REASON]", "take back a proposal", withdraw},
		{"adopt", "ID", "report a successful adoption", adopt},
		{"status", "[ID]", "show the node and its proposals, or one proposal", status},
		{"peers", "", "list the known nodes", peers},
		{"connect", "ADDR", "dial a peer", connect},
		{"reputation", "[NODE]", "explain a score", explain},
		{"rotate", "", "change to a new key", rotate},
		{"backup", "PATH", "write the data and the node's secret key to a new file", backUp},
		{"ledger", "[AGENT]", "show the ledger, and this key's account or another", showLedger},
		{"submit", "KIND [JSON]", "sign a step with the consensus key, and wait for it", submit},
		{"prove", "CONTENT PATH", "write the proof of an L4 elevation to a file", prove},
		{"help", "", "list the commands", func(context.Context, *valence.Node, *arguments) error {
			for line := range strings.Lines(help()) {
				say("%s", strings.TrimSuffix(line, "\n"))
			}
			return nil
		}},
	}
}

func help() string {
	var lines []string
	for _, c := range commands() {
		lines = append(lines, fmt.Sprintf("  %-40s %s", c.name+" "+c.usage, c.does))
	}
	return strings.Join(lines, "\n")
}

// acknowledge prints that something is done, and so is on disk.
func acknowledge(err error, format string, args ...any) error {
	if err == nil {
		say(format, args...)
	}
	return err
}

func propose(ctx context.Context, node *valence.Node, args *arguments) error {
	path := args.next()
	if path == "" {
		return errMissing
	}
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("propose FILE [TITLE]: %w", err)
	}
	defer file.Close()
	title := strings.ToValidUTF8(cmp.Or(strings.Trim(args.rest, `"`), filepath.Base(path)), "?")
	id, err := node.Propose(ctx, valence.Proposal{Title: title, Content: file, Progress: cli.Progress(os.Stderr)})
	return acknowledge(err, "proposed %s", id)
}

// proposal takes a whole id, or the start of only one active proposal's.
func (a *arguments) proposal(ctx context.Context, node *valence.Node) (envelope.ID, error) {
	text := strings.ToLower(a.next())
	if text == "" {
		return envelope.ID{}, errMissing
	}
	if id, err := envelope.ParseID(text); err == nil {
		return id, nil
	}
	states, err := node.Proposals(ctx)
	states = slices.DeleteFunc(states, func(s governance.State) bool { return !strings.HasPrefix(s.ID.String(), text) })
	if err != nil || len(states) != 1 {
		return envelope.ID{}, errors.Join(err, fmt.Errorf("%d proposals have an id that starts with %.70q", len(states), text))
	}
	return states[0].ID, nil
}

func vote(ctx context.Context, node *valence.Node, args *arguments) error {
	id, err := args.proposal(ctx, node)
	stance := governance.Stance(strings.ToLower(args.next()))
	if err != nil || stance == "" {
		return cmp.Or(err, errMissing)
	}
	return acknowledge(node.Vote(ctx, id, stance, args.rest), "voted %s %s", id, stance)
}

func fetch(ctx context.Context, node *valence.Node, args *arguments) error {
	id, err := args.proposal(ctx, node)
	path := strings.Trim(args.rest, `"'`)
	if err != nil || path == "" {
		return cmp.Or(err, errMissing)
	}
	err = cli.WriteFile(path, func(w io.Writer) error { return node.Fetch(ctx, id, w, cli.Progress(os.Stderr)) })
	return acknowledge(err, "fetched %s to %s", id, path)
}

func withdraw(ctx context.Context, node *valence.Node, args *arguments) error {
	id, err := args.proposal(ctx, node)
	if err != nil {
		return err
	}
	return acknowledge(node.Withdraw(ctx, id, args.rest), "withdrew %s", id)
}

func adopt(ctx context.Context, node *valence.Node, args *arguments) error {
	id, err := args.proposal(ctx, node)
	if err != nil {
		return err
	}
	return acknowledge(node.Adopt(ctx, id, true, args.rest), "reported adopting %s", id)
}

func status(ctx context.Context, node *valence.Node, args *arguments) error {
	show := func(s governance.State) { say("status %s %s %q (%s)", s.ID, s.Status, s.Title, s.Tally) }
	if args.rest != "" {
		id, err := args.proposal(ctx, node)
		if err != nil {
			return err
		}
		state, err := node.Proposal(ctx, id)
		if err == nil {
			show(state)
		}
		return err
	}
	s, err := node.Status(ctx)
	states, listErr := node.Proposals(ctx)
	if err = cmp.Or(err, listErr); err != nil {
		return err
	}
	say("status node %s: %d peers, %d active nodes, %d proposals, %d messages, %d shards, phase %s, version %d",
		s.ID, s.Peers, s.Network.ActiveNodes, len(states), s.Messages, s.Shards, s.Network.Phase, s.Versions.Speaks)
	for _, state := range states {
		show(state)
	}
	for _, reason := range slices.Sorted(maps.Keys(s.Drops)) {
		say("status dropped %d %s", s.Drops[reason], reason)
	}
	return nil
}

func peers(ctx context.Context, node *valence.Node, _ *arguments) error {
	table, err := node.Peers(ctx)
	if err != nil {
		return err
	}
	say("peers %d", len(table))
	for _, p := range table {
		state := "known"
		if p.Connected {
			state = "connected"
		}
		say("peer %s %s %q", p.ID, state, p.Addrs)
	}
	return nil
}

func connect(ctx context.Context, node *valence.Node, args *arguments) error {
	if args.rest == "" {
		return errMissing
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	return acknowledge(node.Connect(ctx, args.rest), "connected %s", args.rest)
}

func explain(ctx context.Context, node *valence.Node, args *arguments) error {
	id, err := identity.ParseID(cmp.Or(args.rest, node.ID().String()))
	if err != nil {
		return err
	}
	why, err := node.Reputation(ctx, id)
	return acknowledge(err, "reputation %s %s", id, why)
}

func rotate(ctx context.Context, node *valence.Node, _ *arguments) error {
	err := node.Rotate(ctx, nil)
	if err == nil {
		sayAddresses(node)
	}
	return err
}
