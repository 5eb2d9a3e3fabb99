package main

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

const (
	sample = "https://doi.org/10.1038/NATURE14539\n\n  0-306-40615-2\t\narXiv:1706.03762v5\n10.1038/nature14539\nhttps://www.example.com/Café/"
	want   = "doi:10.1038/nature14539\nisbn:9780306406157\narxiv:1706.03762\nurl:example.com/café\n"
)

// TestMain lets the test binary stand in for the program.
func TestMain(m *testing.M) {
	if os.Getenv("RUN_SOURCES") != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

func program(t *testing.T, stdin string, args ...string) (stdout, stderr string, code int) {
	var out, errs bytes.Buffer
	cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
	cmd.Env = append(os.Environ(), "RUN_SOURCES=1", "GORACE=atexit_sleep_ms=0")
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &out, &errs
	if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
		require.NoError(t, err)
	}
	return out.String(), errs.String(), cmd.ProcessState.ExitCode()
}

func TestSourcesPrintsEachWorkOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "sources.txt")
	require.NoError(t, os.WriteFile(path, []byte(sample), 0o600))
	stdout, stderr, code := program(t, "", path)
	assert.Equal(t, want, stdout)
	assert.Empty(t, stderr)
	assert.Zero(t, code)
}

func TestSourcesReadsFilesAsPeopleSaveThem(t *testing.T) {
	for _, end := range []string{"\n", "\r\n", "\r"} {
		text := strings.ReplaceAll(sample, "\n", end)
		files := []string{text, "\ufeff" + text + end + end}
		for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
			for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
				file, err := unicode.UTF16(order, mark).NewEncoder().String(text)
				require.NoError(t, err)
				files = append(files, file)
			}
		}
		for _, file := range files {
			names, err := read(iotest.OneByteReader(strings.NewReader(file)), t.Output())
			require.NoError(t, err, "%q", file)
			assert.Equal(t, strings.Fields(want), names)
		}
	}
}

func TestSourcesNamesTheLineOfAnError(t *testing.T) {
	for _, c := range []struct {
		stdin, says string
		args        []string
		code        int
	}{
		{"10.1000/a\r\n\r\n0306406153\r\n", "line 3: not a source: \"0306406153\": the ISBN's check digit", []string{"-"}, 1},
		{"10.1000/a\nexample.com/caf\xe9", "line 2: not a source", []string{"-"}, 1},
		{"10.1000/a\n" + strings.Repeat("a", 1<<17), "line 2 is too long", []string{"-"}, 1},
		{strings.Repeat("?\n", 99), "20 of 20 lines", []string{"-"}, 1},
		{"", "absent.txt", []string{"absent.txt"}, 1},
		{"", "name a file", nil, 2},
		{"", "Usage: sources FILE", []string{"-h"}, 0},
	} {
		stdout, stderr, code := program(t, c.stdin, c.args...)
		assert.Empty(t, stdout)
		assert.Contains(t, stderr, c.says)
		assert.Equal(t, c.code, code)
	}
}
