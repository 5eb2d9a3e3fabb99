package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/valence-go/valence/examples/internal/program"
)

const (
	sample = "https://doi.org/10.1038/NATURE14539\n\n  0-306-40615-2\t\narXiv:1706.03762v5\n10.1038/nature14539\nhttps://www.example.com/Café/"
	want   = "doi:10.1038/nature14539\nisbn:9780306406157\narxiv:1706.03762\nurl:example.com/café\n"
)

func TestMain(m *testing.M) { program.Main(m, main) }

func file(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "sources.txt")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestSourcesPrintsEachWorkOnce(t *testing.T) {
	assert.Equal(t, program.Result{Stdout: want}, program.Run(t, file(t, sample)))
	assert.Equal(t, program.Result{}, program.Run(t, file(t, "")))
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
		args []string
		code int
		says string
	}{
		{[]string{file(t, "10.1000/a\r\n\r\n0306406153\r\n")}, 1, `line 3: not a source: "0306406153": the ISBN's check digit`},
		{[]string{file(t, "10.1000/a\nexample.com/caf\xe9")}, 1, "line 2: not a source"},
		{[]string{file(t, "10.1000/a\n"+strings.Repeat("a", 1<<17))}, 1, "line 2 is too long"},
		{[]string{file(t, strings.Repeat("?\n", 99))}, 1, "20 of 20 lines"},
		{[]string{"absent.txt"}, 1, "absent.txt"},
		{nil, 2, "name a file"},
		{[]string{"-h"}, 0, "Usage: sources FILE"},
	} {
		result := program.Run(t, c.args...)
		assert.Empty(t, result.Stdout)
		assert.Contains(t, result.Stderr, c.says)
		assert.Equal(t, c.code, result.Code)
	}
}
