// Experiments runs simulated studies, and writes each as CSV and SVG.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/valence-go/valence/examples/internal/cli"
)

var studies = []study{
	reputationStudy,
	lossStudy,
	partitionStudy,
	seatsStudy,
	clusterStudy,
}

// study is one question, and the way to answer it.
type study struct {
	// name is that of its files.
	name           string
	title          string
	xLabel, yLabel string
	logY           bool
	// run gives the same curves for the same seed.
	run func(ctx context.Context, seed uint64) ([]curve, error)
}

type curve struct {
	name   string
	points []point
}

type point struct{ x, y float64 }

var (
	seed = flag.Uint64("seed", 1, "the same `N` gives the same files")
	out  = flag.String("out", "results", "write the files in `DIR`")
	only = flag.String("only", "", "run just the study called `NAME`")
)

func main() {
	cli.Main("experiments", "[-seed N] [-out DIR] [-only NAME]\n\nRuns simulated studies: "+names()+".", 0, run)
}

func names() string {
	var all []string
	for _, s := range studies {
		all = append(all, s.name)
	}
	return strings.Join(all, ", ")
}

func run(ctx context.Context) error {
	chosen := slices.DeleteFunc(slices.Clone(studies), func(s study) bool { return *only != "" && !strings.EqualFold(s.name, *only) })
	if len(chosen) == 0 {
		return cli.Misuse(fmt.Sprintf("no study is called %q; there are %s", *only, names()))
	}
	if err := os.MkdirAll(*out, 0o777); err != nil {
		return err
	}
	for i, s := range chosen {
		fmt.Fprintf(os.Stderr, "study %d of %d: %s\n", i+1, len(chosen), s.title)
		if err := s.conduct(ctx, *seed, *out); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

func (s study) conduct(ctx context.Context, seed uint64, dir string) error {
	curves, err := s.run(ctx, seed)
	if err != nil {
		return err
	}
	for _, format := range []struct {
		extension string
		write     func(io.Writer, []curve) error
	}{{".csv", s.writeCSV}, {".svg", s.writeSVG}} {
		path := filepath.Join(dir, s.name+format.extension)
		if err := cli.WriteFile(path, func(w io.Writer) error { return format.write(w, curves) }); err != nil {
			return err
		}
		fmt.Println(cli.Line(path))
	}
	return nil
}
