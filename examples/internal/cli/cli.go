// Package cli is what the example programs share: flags, signals, exit codes
// and progress.
package cli

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"
	"unicode"

	"github.com/valence-go/valence/storage"
)

// Main parses the flags and runs a program until it returns or a signal ends its
// context. It exits with 2 for wrong arguments and 1 for any other failure.
func Main(name, usage string, maxArgs int, run func(ctx context.Context) error) {
	flag.Usage = func() {
		fmt.Fprintf(flag.CommandLine.Output(), "Usage: %s %s\n\n", name, usage)
		flag.PrintDefaults()
	}
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	var err error
	if flag.NArg() > maxArgs {
		err = Misuse(fmt.Sprintf("unexpected argument %q; flags come first", flag.Arg(maxArgs)))
	} else {
		err = run(ctx)
	}
	if err == nil {
		return
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	fmt.Fprintf(os.Stderr, "%s: %s\n", name, Line(err.Error()))
	if errors.As(err, new(Misuse)) {
		fmt.Fprintf(os.Stderr, "See %s -h.\n", name)
		os.Exit(2)
	}
	os.Exit(1)
}

// Misuse is an error in a program's arguments.
type Misuse string

func (m Misuse) Error() string { return string(m) }

// Line makes text one line that cannot move a terminal's cursor.
func Line(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}

// Progress returns a callback that reports each stage of a transfer to w when it
// begins, and then once a second.
func Progress(w io.Writer) func(storage.Progress) {
	var (
		stage storage.Stage
		shown time.Time
	)
	return func(p storage.Progress) {
		switch {
		case p.Stage != stage:
			fmt.Fprintf(w, "  %s\n", p.Stage)
		case time.Since(shown) < time.Second:
			return
		case p.Total > 0:
			fmt.Fprintf(w, "  %s: %d of %d MiB\n", p.Stage, p.Done>>20, p.Total>>20)
		default:
			fmt.Fprintf(w, "  %s: %d MiB\n", p.Stage, p.Done>>20)
		}
		stage, shown = p.Stage, time.Now()
	}
}
