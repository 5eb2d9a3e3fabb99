package main

import (
	"bytes"
	"encoding/json"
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
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/ledger"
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

func TestCommandsDelegateAttestMoveAndProve(t *testing.T) {
	if testing.Short() {
		t.Skip("five processes")
	}
	w := ledgertest.New(time.Now().Truncate(time.Second), 4, 4, 1, ledger.Pace{RoundMillis: 1000})
	own, newcomer := ledgertest.Key("node"), ledgertest.Key("newcomer")
	w.Genesis.Agents = append(w.Genesis.Agents, ledger.Agent{Opinion: ledger.Opinion{ID: own.ID(), Reputation: 7000}})
	var genesis bytes.Buffer
	require.NoError(t, w.Genesis.Write(&genesis))
	file, proof := filepath.Join(t.TempDir(), "genesis.json"), filepath.Join(t.TempDir(), "proof.json")
	require.NoError(t, os.WriteFile(file, genesis.Bytes(), 0o600))

	var (
		nodes     []*program.Process
		bootstrap []string
	)
	for _, key := range append(w.Candidates, newcomer) {
		dir := t.TempDir()
		require.NoError(t, key.Save(filepath.Join(dir, "consensus.key")))
		if key == newcomer {
			require.NoError(t, own.Save(filepath.Join(dir, "identity.key")))
		}
		p := program.Start(t, append([]string{"-dir", dir, "-genesis", file}, bootstrap...)...)
		nodes, bootstrap = append(nodes, p), []string{"-bootstrap", p.Expect(`listening (\S+)`)}
	}
	submit := func(p *program.Process, format string, args ...any) {
		p.Type("submit "+format, args...)
		p.Expect("applied " + hex64)
	}
	validator, last := nodes[0], nodes[4]
	submit(last, "delegate")
	last.Type("ledger")
	last.Expect(fmt.Sprintf("account %v: reputation 0.7,", newcomer.ID()))

	submit(validator, `approve {"motion": {"action": "pause"}}`)
	submit(validator, `attest {"attestation": {"kind": "social_validator", "subject": "%v"}}`, newcomer.ID())
	validator.Type(`submit stake {"amuont": 2000}`)
	validator.Expect(`error: .*amuont`)

	content, beliefs := ledgertest.Claim(0)
	list, err := json.Marshal(beliefs)
	require.NoError(t, err)
	last.Type(`prove %v "%s"`, content, proof)
	last.Expect("error: .* is not at L4")
	submit(last, `elevate {"beliefs": %s}`, list)
	last.Type(`submit propose {"beliefs": %s}`, list)
	last.Expect("content .* reaches L4")
	last.Type(`prove %v "%s"`, content, proof)
	last.Expect("proved")
	written, err := os.ReadFile(proof)
	require.NoError(t, err)
	claim, _, err := w.Genesis.VerifyProof(bytes.NewReader(written))
	require.NoError(t, err)
	assert.Equal(t, content, claim.Content)
}
