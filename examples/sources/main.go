// Sources prints one canonical source for each line of a file, without
// duplicates, in the order in which they first appear.
package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/valence-go/valence/examples/internal/cli"
	"github.com/valence-go/valence/federation"
)

const usage = `FILE

Prints the canonical form of each DOI, arXiv id, ISBN or web address in FILE,
once. FILE has one source on a line, in UTF-8 or UTF-16; "-" is standard input.
If a line cannot be read, it is named and nothing is printed.`

// maxFaults is how many unreadable lines are named before the program gives up.
const maxFaults = 20

func main() {
	cli.Main("sources", usage, 1, func(ctx context.Context) error {
		if flag.NArg() == 0 {
			return cli.Misuse("name a file of sources")
		}
		// A read from a terminal or a pipe cannot be interrupted, so it is left behind.
		done := make(chan error, 1)
		go func() { done <- run(flag.Arg(0)) }()
		select {
		case err := <-done:
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	})
}

func run(path string) error {
	file := os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return err
		}
		defer file.Close()
	}
	names, err := read(file, os.Stderr)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	out := bufio.NewWriter(os.Stdout)
	for _, name := range names {
		fmt.Fprintln(out, name)
	}
	return out.Flush()
}

// read returns the distinct sources, and describes each bad line to faults.
func read(r io.Reader, faults io.Writer) ([]string, error) {
	var (
		names     []string
		seen      = map[string]bool{}
		line, bad int
	)
	lines := bufio.NewScanner(decode(r))
	lines.Split(splitLines)
	for bad < maxFaults && lines.Scan() {
		line++
		if strings.TrimSpace(strings.Trim(lines.Text(), "\ufeff\u200b\x1a")) == "" {
			continue
		}
		name, err := federation.CanonicalSource(lines.Text())
		if err != nil {
			bad++
			fmt.Fprintf(faults, "line %d: %v\n", line, err)
		} else if !seen[name] {
			seen[name] = true
			names = append(names, name)
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("line %d is too long to be a source", line+1)
	case err != nil:
		return nil, err
	case bad > 0:
		return nil, fmt.Errorf("%d of %d lines read hold no source", bad, line)
	}
	return names, nil
}

// decode yields UTF-8. UTF-16 is known by its byte-order mark or, with none, by
// the zero byte in its first character.
func decode(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	var fallback transform.Transformer = transform.Nop
	if head, _ := buffered.Peek(2); len(head) == 2 && (head[0] == 0) != (head[1] == 0) {
		fallback = unicode.UTF16(head[1] == 0, unicode.IgnoreBOM).NewDecoder()
	}
	return transform.NewReader(buffered, unicode.BOMOverride(fallback))
}

// splitLines ends a line at LF, CRLF or a lone CR.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0:
		return bufio.ScanLines(data, atEOF)
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	case data[end] == '\r' && end == len(data)-1 && !atEOF:
		return 0, nil, nil
	}
	return end + 1, data[:end], nil
}
