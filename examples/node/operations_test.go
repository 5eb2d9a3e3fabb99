package main

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/examples/internal/program"
)

func TestANodeIsBackedUpRestoredAndScraped(t *testing.T) {
	dir := t.TempDir()
	content, backup, restored := filepath.Join(dir, "plan.txt"), filepath.Join(dir, "backup.tgz"), filepath.Join(dir, "second")
	require.NoError(t, os.WriteFile(content, []byte("a plan"), 0o600))
	node := program.Start(t, "-dir", filepath.Join(dir, "first"))
	name := node.Expect(`listening \S+/p2p/(\S+)`)
	node.Type("propose " + content)
	node.Type("backup " + backup)
	node.Expect("backed up")
	node.Type("backup " + backup)
	node.Expect("error: .*exists")
	node.Signal(syscall.SIGKILL)

	assert.Contains(t, program.Run(t, "-dir", restored, "-restore", content).Stderr, "not a whole backup")
	assert.Equal(t, "restored "+restored, program.Run(t, "-dir", restored, "-restore", backup).LastLine())
	assert.Contains(t, program.Run(t, "-dir", restored, "-restore", backup).Stderr, "there is data here already")
	assert.Contains(t, program.Run(t, "-dir", restored, "-metrics", "9100").Stderr, "-metrics: address 9100: missing port")

	node = program.Start(t, "-dir", restored, "-metrics", ":0")
	assert.Equal(t, name, node.Expect(`listening \S+/p2p/(\S+)`))
	response, err := http.Get(node.Expect(`metrics (http://127.0.0.1\S+)`))
	require.NoError(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	assert.Contains(t, string(page), "\nvalence_proposals 1\n")
}
