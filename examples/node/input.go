package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"golang.org/x/text/encoding"
	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/valence-go/valence"
)

const maxLine = 64 << 10

// readCommands runs each line in turn. The end of the input stops nothing.
func readCommands(ctx context.Context, node *valence.Node, input io.Reader) {
	// A script saved with a byte-order mark, or as UTF-16, reads like any other.
	lines := bufio.NewReaderSize(transform.NewReader(input, textunicode.BOMOverride(encoding.Nop.NewDecoder())), maxLine)
	for {
		line, tooLong, err := lines.ReadLine()
		if err != nil {
			return
		}
		if tooLong {
			err = fmt.Errorf("a line is longer than %d bytes", maxLine)
			for more := true; more; {
				_, more, _ = lines.ReadLine() // an error comes again with the next line
			}
		} else {
			err = execute(ctx, node, string(line))
		}
		if err != nil && ctx.Err() == nil {
			say("error: %s", strings.TrimPrefix(err.Error(), "valence: "))
		}
	}
}

func execute(ctx context.Context, node *valence.Node, line string) error {
	if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
		return nil
	}
	args := &arguments{line}
	name := strings.ToLower(args.next())
	for _, c := range commands() {
		if c.name == name {
			err := c.run(ctx, node, args)
			if errors.Is(err, errMissing) {
				return fmt.Errorf("usage: %s %s", c.name, c.usage)
			}
			return err
		}
	}
	return fmt.Errorf("unknown command %.40q; try help", name)
}

var errMissing = errors.New("an argument is missing")

// arguments is what is left of a line.
type arguments struct{ rest string }

// next takes a word, or anything in quotes.
func (a *arguments) next() (word string) {
	for _, quote := range []string{`"`, `'`} {
		if inside, opened := strings.CutPrefix(a.rest, quote); opened {
			if word, rest, closed := strings.Cut(inside, quote); closed {
				a.rest = strings.TrimSpace(rest)
				return word
			}
		}
	}
	end := strings.IndexFunc(a.rest, unicode.IsSpace)
	if end < 0 {
		end = len(a.rest)
	}
	word, a.rest = a.rest[:end], strings.TrimSpace(a.rest[end:])
	return word
}
