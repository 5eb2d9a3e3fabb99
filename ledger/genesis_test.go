package ledger_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/internal/machine"
	"github.com/valence-go/valence/ledger"
)

func genesisText(t require.TestingT, g *ledger.Genesis) string {
	var file strings.Builder
	require.NoError(t, g.Write(&file))
	return file.String()
}

func TestAGenesisReadsTheSameFromAnyEditor(t *testing.T) {
	w := newWorld()
	text := genesisText(t, w.Genesis)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	require.NoError(t, err)
	unmarked, zoned := wide[2:], strings.ReplaceAll(text, "T00:00:00Z", "T05:30:00+05:30")
	for _, file := range []string{text, "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"), wide, unmarked, zoned} {
		g, err := ledger.ReadGenesis(strings.NewReader(file))
		require.NoError(t, err)
		m, err := machine.New(g)
		require.NoError(t, err)
		assert.Equal(t, w.Network, m.Network())
		assert.Equal(t, newChain(t, w).Hash(), m.Hash())
	}
}

func TestAGenesisByHandTakesTheDefaults(t *testing.T) {
	var founders []string
	for i := range 4 {
		founders = append(founders, fmt.Sprintf(`{"id": "%v", "stake": 2000, "reputation": 8000}`, ledgertest.Key(i).ID()))
	}
	g, err := ledger.ReadGenesis(strings.NewReader(`{"version": 1, "validators": {"time": "2027-01-01T01:00:00+01:00",
		"params": {"smallest_set": 4}, "founders": [` + strings.Join(founders, ",") + `]}}`))
	require.NoError(t, err)
	assert.Equal(t, 7, g.Validators.Params.EpochDays)
}

func TestAMistakeInAGenesisNamesItsField(t *testing.T) {
	text := genesisText(t, newWorld().Genesis)
	for _, c := range [][3]string{
		{`"version": 1`, `"version": 2`, "version is 2"},
		{`"work_bits"`, `"work_bit"`, `"work_bit"`},
		{`"work_bits"`, `"Work_Bits"`, `"Work_Bits" is unknown; check its spelling and letter case`},
		{`"version": 1`, `"version": 1,`, "line 2"},
		{`"stake": 2000`, `"stake": 0.2`, "founders/0/stake"},
		{`"stake": 2000`, `"stake": 1`, "founders[0]"},
		{`"epoch_duration_days": 3`, `"epoch_duration_days": 1`, "epoch_duration_days"},
		{`"upheld": 60`, `"upheld": 61`, "agents[0]: malformed: upheld"},
		{`"pace": {}`, `"pace": {"round_ms": 1}`, "pace"},
		{`"founder": "`, `"founder": "z`, "federations/0/founder"},
		{`"federation": "fed-0"`, `"federation": "none"`, "Beliefs[0]"},
		{text, "", "malformed"},
	} {
		_, err := ledger.ReadGenesis(strings.NewReader(strings.Replace(text, c[0], c[1], 1)))
		require.ErrorIs(t, err, ledger.ErrGenesis, c[1])
		assert.ErrorContains(t, err, c[2])
	}
	_, err := machine.New(nil)
	assert.ErrorIs(t, err, ledger.ErrGenesis)
}

func provenAfterAHandoff(t require.TestingT) (*chain, []byte) {
	c := newChain(t, newWorld())
	c.stand()
	c.finishEpoch(c.Candidates...)
	c.propose(0)
	c.work(c.Candidates...)
	content, _ := ledgertest.Claim(0)
	proof, err := c.Prove(content)
	require.NoError(t, err)
	return c, proof
}

func TestAProofIsCheckedAgainstTheGenesisAlone(t *testing.T) {
	c, proof := provenAfterAHandoff(t)
	content, beliefs := ledgertest.Claim(0)
	claim, set, err := c.Genesis.VerifyProof(bytes.NewReader(proof))
	require.NoError(t, err)
	assert.Equal(t, ledger.Claim{Content: content, Domain: "physics", Beliefs: beliefs}, claim)
	assert.Len(t, set.Validators, 7)

	other, _ := ledgertest.Claim(1)
	for _, change := range [][2]string{
		{content.String(), other.String()}, {"physics", "alchemy"}, {"claim-0-1", "claim-1-1"},
		{`"stake": 2000`, `"stake": 2001`}, {`"choice": "approve"`, `"choice": "abstain"`},
	} {
		_, _, err := c.Genesis.VerifyProof(strings.NewReader(strings.Replace(string(proof), change[0], change[1], 1)))
		assert.ErrorIs(t, err, ledger.ErrProof, change[1])
	}
	_, _, err = ledgertest.New(start, 4, 8, 2, ledger.Pace{}).Genesis.VerifyProof(bytes.NewReader(proof))
	assert.ErrorIs(t, err, ledger.ErrProof)
}

func FuzzFiles(f *testing.F) {
	c, proof := provenAfterAHandoff(f)
	f.Add(proof)
	f.Add([]byte(genesisText(f, &ledger.Genesis{Validators: c.Genesis.Validators})))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := ledger.ReadGenesis(bytes.NewReader(data)); err != nil {
			require.ErrorIs(t, err, ledger.ErrGenesis)
		}
		if claim, _, err := c.Genesis.VerifyProof(bytes.NewReader(data)); err == nil {
			require.Equal(t, "physics", claim.Domain)
		}
	})
}
