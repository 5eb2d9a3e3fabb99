package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/examples/internal/program"
)

type object = map[string]any

func TestMain(m *testing.M) { program.Main(m, main) }

// connect starts the program as an MCP client would, with its two outputs kept apart.
func connect(t *testing.T, dir string) (*mcp.ClientSession, *exec.Cmd) {
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self, "-dir", dir)
	cmd.Env = append(os.Environ(), "VALENCE_RUN_AS_PROGRAM=1")
	session, err := mcp.NewClient(&mcp.Implementation{Name: "test"}, nil).Connect(t.Context(), &mcp.CommandTransport{Command: cmd}, nil)
	require.NoError(t, err)
	t.Cleanup(func() { session.Close() })
	return session, cmd
}

func call(t *testing.T, session *mcp.ClientSession, tool string, arguments object) object {
	t.Helper()
	result, err := session.CallTool(t.Context(), &mcp.CallToolParams{Name: tool, Arguments: arguments})
	require.NoError(t, err)
	require.False(t, result.IsError, "%v", result.Content[0])
	return result.StructuredContent.(object)
}

func TestClientTakesARoundFromProposalToFinality(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	session, cmd := connect(t, dir)
	proposed := call(t, session, "consensus_propose", object{"payload": "ship it"})
	round := proposed["round_id"]
	call(t, session, "consensus_vote", object{"round_id": round, "merkle_root": proposed["merkle_root"]})
	hard := call(t, session, "consensus_finality", object{"round_id": round, "wait_for": "HARD", "wait_seconds": 600})
	assert.Equal(t, []any{"HARD", "ship it", proposed["merkle_root"]}, []any{hard["level"], hard["payload"], hard["merkle_root"]})

	second := program.Run(t, "-dir", dir)
	assert.Equal(t, 1, second.Code)
	assert.Contains(t, second.Stderr, "in use")

	require.NoError(t, cmd.Process.Kill())
	session.Close()
	session, cmd = connect(t, dir)
	assert.Equal(t, hard, call(t, session, "consensus_finality", object{"round_id": round}))
	require.NoError(t, session.Close())
	assert.True(t, cmd.ProcessState.Success(), "the end of its input ends it")
}

func TestMisuse(t *testing.T) {
	assert.Equal(t, 2, program.Run(t).Code)
	assert.Contains(t, program.Run(t, "-h").Stderr, "Usage: mcp -dir DIR")

	dir := t.TempDir()
	first := program.Run(t, "-dir", dir)
	assert.Zero(t, first.Code, first.Stderr)
	assert.Empty(t, first.Stdout)
	require.NoError(t, os.Remove(filepath.Join(dir, "consensus.key")))
	keyless := program.Run(t, "-dir", dir)
	assert.Equal(t, 1, keyless.Code)
	assert.Contains(t, keyless.Stderr, "consensus.key is missing")
}
