package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/examples/internal/program"
)

func TestFoundersRunAGenesisWrittenByHand(t *testing.T) {
	var dirs, founders []string
	for i := range 4 {
		dirs = append(dirs, t.TempDir())
		founders = append(founders, fmt.Sprintf(`{"id": %q, "stake": 2000, "reputation": 8000}`, program.Run(t, "-dir", dirs[i], "-key").LastLine()))
	}
	file, start := filepath.Join(t.TempDir(), "genesis.json"), time.Now()
	write := func(smallest int) {
		require.NoError(t, os.WriteFile(file, fmt.Appendf(nil, `{"version": 1, "pace": {"round_ms": 1000}, "validators": {"time": %q,
			"params": {"smallest_set": %d}, "founders": [%s]}}`, start.Format(time.RFC3339), smallest, strings.Join(founders, ",")), 0o600))
	}
	write(0)
	refused := program.Run(t, "-dir", dirs[0], "-genesis", file)
	assert.Equal(t, 1, refused.Code)
	assert.Contains(t, refused.Stderr, "smallest_set")

	write(4)
	first := program.Start(t, "-dir", dirs[0], "-genesis", file)
	addr := first.Expect(`listening (\S+)`)
	for _, dir := range dirs[1:] {
		program.Start(t, "-dir", dir, "-genesis", file, "-bootstrap", addr)
	}
	first.Expect("ledger round")
	first.Type(`submit found {"federation": "optics"}`)
	first.Expect("applied " + hex64)
	first.Type(`submit withdraw`)
	first.Expect("error: withdraw: not allowed now")
	first.Signal(syscall.SIGKILL)

	first = program.Start(t, "-dir", dirs[0], "-genesis", file)
	first.Type("ledger")
	first.Expect(`account .* locked 0.3, seated true, federations \[optics\]`)
	first.Signal(syscall.SIGTERM)
	start = start.Add(time.Hour)
	write(4)
	assert.Contains(t, program.Run(t, "-dir", dirs[0], "-genesis", file).Stderr, "meant for another network")
}
