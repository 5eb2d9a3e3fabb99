package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/examples/internal/program"
)

func TestMain(m *testing.M) { program.Main(m, main) }

func lastLine(content []byte) string {
	return fmt.Sprintf("^ratified [0-9a-f]{64} sha256 %x$", sha256.Sum256(content))
}

func TestItRunsWithNoArguments(t *testing.T) {
	if testing.Short() {
		t.Skip("the other tests run fewer nodes")
	}
	result := program.Run(t)
	require.Zero(t, result.Code, result.Stderr)
	assert.Regexp(t, lastLine([]byte(sample)), result.LastLine())
}

func TestAnyFileComesBackWhole(t *testing.T) {
	sizes := []int{5<<20 + 1, 0, 1 << 20}
	if testing.Short() {
		sizes = sizes[:1]
	}
	for _, size := range sizes {
		content, in, out := make([]byte, size), filepath.Join(t.TempDir(), "a file\xff"), filepath.Join(t.TempDir(), "out")
		_, _ = rand.NewChaCha8([32]byte{}).Read(content)
		require.NoError(t, os.WriteFile(in, content, 0o600))

		result := program.Run(t, "-nodes", "3", "-out", out, in)
		require.Zero(t, result.Code, result.Stderr)
		assert.Regexp(t, lastLine(content), result.LastLine())
		fetched, err := os.ReadFile(out)
		require.NoError(t, err)
		assert.True(t, bytes.Equal(content, fetched))
	}
}

func TestMistakesGetAPlainMessage(t *testing.T) {
	for want, args := range map[string][]string{
		"needs 3 to 64":                  {"-nodes", "2"},
		"flags come first":               {"file", "-nodes", "3"},
		"missing: no such file":          {"missing"},
		"nowhere/out: no such file or d": {"-out", "nowhere/out"},
	} {
		result := program.Run(t, args...)
		assert.NotZero(t, result.Code)
		assert.Contains(t, result.Stderr, want)
		assert.Empty(t, result.Stdout)
	}
	assert.Zero(t, program.Run(t, "-h").Code)
}
