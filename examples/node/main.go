// Node runs one node until a signal stops it. It prints a line for each event,
// and takes commands on standard input.
package main

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/examples/internal/cli"
	"github.com/valence-go/valence/gossip/asn"
)

var (
	dir       = flag.String("dir", "", "keep the key and the data in `DIR` (required)")
	listen    = flag.String("listen", "", "listen on `ADDR`, a multiaddr or IP:PORT (default a free port)")
	bootstrap = flag.String("bootstrap", "", "connect to the peers at `ADDR,...`, as their listening lines give them")
	preset    = flag.String("preset", "local", "`NAME` of the kind of network: local, lan or public")
	genesis   = flag.String("genesis", "", "keep the ledger that `FILE` founds, and validate with DIR/consensus.key when it has a seat")
	metrics   = flag.String("metrics", "", "serve Prometheus metrics at http://`ADDR`/metrics; a bare :PORT means loopback")
	restore   = flag.String("restore", "", "fill an empty DIR from the backup in `FILE`, and exit")
	asnFile   = flag.String("asn", "", "find peers' networks in the MaxMind-format `FILE`")
	showKey   = flag.Bool("key", false, "print the id of DIR/consensus.key, which a genesis may name, and exit")
	verbose   = flag.Bool("v", false, "log in detail to standard error")
)

func main() {
	cli.Main("node", `-dir DIR [-listen ADDR] [-bootstrap ADDR,...] [-preset NAME] [-genesis FILE] [-metrics ADDR]

Runs one node until it gets a signal. Commands on standard input:
`+help(), 0, run)
}

func run(ctx context.Context) error {
	config, err := configure()
	if err != nil {
		return err
	}
	if *showKey {
		key, err := loadConsensusKey(*dir)
		if err == nil {
			say("%s", key.ID())
		}
		return err
	}
	if *restore != "" {
		return restoreFrom(ctx, config, *restore)
	}
	node, err := valence.Open(ctx, config)
	if err != nil {
		return err
	}
	defer node.Close()
	events := node.Events(ctx)
	if sayAddresses(node); config.Ledger != nil {
		say("consensus key %s", consensusKey.ID())
	}
	if *metrics != "" {
		stop, err := serveMetrics(node, *metrics)
		if err != nil {
			return fmt.Errorf("-metrics: %w", err)
		}
		defer stop()
	}
	go readCommands(ctx, node, os.Stdin)
	for event := range events {
		say("%s", event)
	}
	return node.Close()
}

func configure() (config valence.Config, err error) {
	if *dir == "" {
		return config, cli.Misuse("-dir is required")
	}
	level := slog.LevelWarn
	if *verbose {
		level = slog.LevelDebug
	}
	config = valence.Config{
		Dir: *dir, Preset: valence.Preset(*preset), Listen: list(*listen), Bootstrap: list(*bootstrap),
		Logger: slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level})),
	}
	if *genesis != "" && *restore == "" {
		if config.Ledger, err = openLedger(*genesis, *dir); err != nil {
			return config, err
		}
	}
	if *asnFile != "" {
		config.ASN, err = asn.Open(*asnFile)
	}
	return config, err
}

func list(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }

func sayAddresses(node *valence.Node) {
	for _, addr := range node.Addrs() {
		say("listening %s", addr)
	}
}

var output sync.Mutex

// say prints one whole line.
func say(format string, args ...any) {
	output.Lock()
	defer output.Unlock()
	fmt.Println(cli.Line(fmt.Sprintf(format, args...)))
}
