package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/examples/internal/program"
)

func TestMain(m *testing.M) { program.Main(m, main) }

const hex64 = "([0-9a-f]{64})"

func TestThreeProcessesRatifyAndOneSurvivesSIGKILL(t *testing.T) {
	files, dir := t.TempDir(), t.TempDir()
	content, file := bytes.Repeat([]byte("content "), 300_000), filepath.Join(files, "my file")
	require.NoError(t, os.WriteFile(file, content, 0o600))

	a := program.Start(t, "-dir", t.TempDir(), "-listen", "127.0.0.1:0")
	addr := a.Expect(`listening (\S+/p2p/\S+)`)
	b, c := program.Start(t, "-dir", t.TempDir(), "-bootstrap", addr), program.Start(t, "-dir", dir, "-bootstrap", addr+", ")
	name := c.Expect(`listening \S+(/p2p/\S+)`)
	a.Expect("joined")
	a.Expect("joined")

	a.Type(`propose "%s" Retry policy`, file)
	id := a.Expect("proposed " + hex64)
	for _, p := range []*program.Process{a, b, c} {
		p.Expect("proposal " + id + ` by \S+ "Retry policy"`)
		p.Type("VOTE %s Endorse\r", id[:8])
		p.Expect("voted " + id)
	}
	for _, p := range []*program.Process{a, b, c} {
		p.Expect("ratified " + id)
	}

	c.Type(`propose "%s" Last words`, file)
	last := c.Expect("proposed " + hex64)
	c.Signal(syscall.SIGKILL)
	b.Type(`propose "%s" While it was away`, file)
	missed := b.Expect("proposed " + hex64)
	assert.Zero(t, a.Signal(syscall.SIGTERM).Code)

	c = program.Start(t, "-dir", dir)
	addr = c.Expect(`listening (\S+)`)
	assert.True(t, strings.HasSuffix(addr, name), "it has its identity")
	c.Type("status")
	c.Expect("status " + id + ` ratified "Retry policy"`)
	c.Expect("status " + last + " open")

	b.Type("connect %s", addr)
	b.Expect("connected")
	c.Expect("proposal " + missed)
	c.Type("peers")
	c.Expect("peer " + hex64 + " connected")
	c.Type("fetch %s %s", id, filepath.Join(files, "copy"))
	c.Expect("fetched")
	fetched, err := os.ReadFile(filepath.Join(files, "copy"))
	require.NoError(t, err)
	assert.True(t, bytes.Equal(content, fetched))
}

func TestBadCommandsAndTheEndOfInputStopNothing(t *testing.T) {
	dir := t.TempDir()
	p := program.Start(t, "-dir", dir)
	addr := p.Expect(`listening (\S+)`)
	for _, c := range [][2]string{
		{"\ufeffdance", `unknown command "dance"`},
		{"vote", "usage: vote ID"},
		{"vote abc endorse", `0 proposals have an id that starts with "abc"`},
		{"vote " + strings.Repeat("a", 64) + " endorse", "vote: unknown proposal"},
		{"propose \x1b[2Jmissing", "propose FILE .* no such file"},
		{strings.Repeat("x", 200_000), "a line is longer than"},
	} {
		p.Type("%s", c[0])
		p.Expect("error: " + c[1])
	}
	require.NoError(t, p.Stdin.Close())

	second := program.Run(t, "-dir", dir)
	assert.Equal(t, 1, second.Code)
	assert.Contains(t, second.Stderr, "in use by another node")
	assert.Equal(t, 2, program.Run(t).Code)

	program.Start(t, "-dir", t.TempDir(), "-bootstrap", addr)
	p.Expect("joined")
	result := p.Signal(os.Interrupt)
	assert.Zero(t, result.Code)
	assert.NotContains(t, result.Stdout, "\x1b")
}
