package main

import (
	"encoding/csv"
	"encoding/xml"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/examples/internal/program"
)

func TestMain(m *testing.M) { program.Main(m, main) }

func TestOneSeedWritesTheSameCSVAndSVG(t *testing.T) {
	if testing.Short() {
		t.Skip("it simulates hours")
	}
	write := func() (table, picture string) {
		dir := filepath.Join(t.TempDir(), "new", "folder")
		result := program.Run(t, "-only", "partition", "-seed", "7", "-out", dir)
		require.Zero(t, result.Code, result.Stderr)
		read := func(name string) string {
			data, err := os.ReadFile(filepath.Join(dir, name))
			require.NoError(t, err)
			return string(data)
		}
		return read("partition.csv"), read("partition.svg")
	}
	table, picture := write()
	tableAgain, pictureAgain := write()
	assert.Equal(t, table, tableAgain)
	assert.True(t, picture == pictureAgain, "the plots differ")

	rows, err := csv.NewReader(strings.NewReader(table)).ReadAll()
	require.NoError(t, err)
	assert.Equal(t, "series", rows[0][0])
	assert.Contains(t, rows, []string{"the side of 6", "110", "55"}, "the few have caught up")
	assert.NotContains(t, rows, []string{"the side of 6", "79", "40"}, "they were behind")
	require.NoError(t, xml.Unmarshal([]byte(picture), new(struct{})))
}

func TestTheRingEndsBelowTheHonestNodes(t *testing.T) {
	if testing.Short() {
		t.Skip("it simulates days")
	}
	t.Parallel()
	curves, err := ringOverTime(t.Context(), 1)
	require.NoError(t, err)
	last := len(curves[0].points) - 1
	assert.Less(t, curves[1].points[last].y, curves[0].points[last].y)
}

func TestLossSlowsConvergence(t *testing.T) {
	t.Parallel()
	clear, err := timeBroadcasts(t.Context(), 1, 2, 0)
	require.NoError(t, err)
	lossy, err := timeBroadcasts(t.Context(), 1, 2, 0.4)
	require.NoError(t, err)
	assert.Greater(t, slices.Max(lossy), 10*slices.Max(clear))
}

func TestAnUnknownStudyIsNamed(t *testing.T) {
	result := program.Run(t, "-only", "astrology")
	assert.Equal(t, 2, result.Code)
	assert.Contains(t, result.Stderr, `no study is called "astrology"`)
}
