package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/examples/internal/program"
)

func TestMain(m *testing.M) { program.Main(m, main) }

func TestABeliefReachesL4AndItsProofHoldsOffline(t *testing.T) {
	if testing.Short() {
		t.Skip("eight nodes and some thousands of transactions")
	}
	dir := t.TempDir()
	result := program.Run(t, "-out", dir)
	require.Zero(t, result.Code, result.Stdout+result.Stderr)
	for _, line := range []string{"lowest pairwise independence", "sybil_confirmed", "are established", "seats 7 from 7 tickets", "begins with 7 validators", "reaches L3"} {
		assert.Contains(t, result.Stdout, line)
	}
	assert.Regexp(t, `^elevated \S+ L4$`, result.LastLine())
	assert.Equal(t, result.LastLine(), program.Run(t, "-check", dir).LastLine())

	path := filepath.Join(dir, "proof.json")
	proof, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(path, bytes.Replace(proof, []byte("wave"), []byte("fish"), 1), 0o600))
	assert.Contains(t, program.Run(t, "-check", dir).Stderr, "not proven")
}

func TestAMissingProofIsAPlainFailure(t *testing.T) {
	result := program.Run(t, "-check", t.TempDir())
	assert.Equal(t, 1, result.Code)
	assert.Contains(t, result.Stderr, "genesis.json")
}
