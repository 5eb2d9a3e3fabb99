package ledger_test

import (
	"encoding/json"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

var (
	jsonValue = regexp.MustCompile(`:("[^"]*"|-?\d+|true|false|\[[^\[\]{}]*\])`)
	oddValues = []string{`null`, `-1`, `9007199254740991`, `""`, `"\u0000"`, `[]`, `[null]`, `"9999-12-31T23:59:59-23:59"`}
)

// oddities returns a step with each of its values in turn made odd, where that still parses.
func (c *chain) oddities(key *identity.Key, step ledger.Step) (txs []*ledger.Transaction) {
	var wire struct {
		Payload struct {
			Kind string
			Step json.RawMessage
		}
	}
	require.NoError(c.t, json.Unmarshal(c.sign(key, step).Bytes(), &wire))
	text := wire.Payload.Step
	for _, at := range jsonValue.FindAllSubmatchIndex(text, -1) {
		for _, value := range oddValues {
			if odd, err := ledger.ParseStep(wire.Payload.Kind, slices.Concat(text[:at[2]], []byte(value), text[at[3]:])); err == nil {
				c.signed += time.Millisecond
				if tx, err := ledger.NewTransaction(c.Network, key, c.Time().Add(c.signed), odd); err == nil {
					txs = append(txs, tx)
				}
			}
		}
	}
	return txs
}

func TestOddValuesNeitherStopTheLedgerNorSpoilItsSnapshot(t *testing.T) {
	c := newChain(t, newWorld())
	c.stand()
	c.propose(0)
	key, other := c.Candidates[0], c.Candidates[1]
	c.counsel.Opinions = func() []ledger.Opinion { return []ledger.Opinion{c.account(other).Opinion} }
	_, beliefs := ledgertest.Claim(1)
	evidence := federation.Evidence{Kind: federation.TriggerReport, Strength: 6000, Document: federation.Hash{1}}
	for _, step := range []ledger.Step{
		ledger.Found{Federation: "new", Work: &federation.Work{Founder: key.ID(), Federation: "new", At: start}}, c.Attest(other, start.Add(time.Second)),
		ledger.Appoint{Federation: "new", Admins: []identity.ID{key.ID()}}, ledger.Vouch{Voucher: "new", Vouchee: "fed-1", Stake: 500},
		ledger.Share{ID: "b", Federation: "fed-0", Domain: "physics", Content: federation.Hash{1}, Confidence: 1, Evidence: []federation.Link{{Belief: "b", Derivation: "d"}}},
		ledger.Verify{Belief: beliefs[0]}, ledger.Elevate{Beliefs: beliefs}, ledger.Propose{Beliefs: beliefs}, ledger.Condemn{Beliefs: beliefs},
		ledger.Investigate{Targets: []federation.ID{"new"}, Evidence: evidence}, ledger.Testify{Investigation: 1, Evidence: evidence}, ledger.Resolve{Investigation: 1},
		ledger.Report{Accused: other.ID(), Offence: validators.OffenceUnavailability, Evidence: ledger.Hash{1}}, c.equivocation(c.Candidates[6], 0, 1),
		ledger.Approve{Motion: validators.Motion{Network: c.Network, Action: validators.ActionChange, Parameter: validators.ParamMinStake, Value: 1500}},
	} {
		c.round(0, c.oddities(key, step)...)
	}
	for range 16 {
		var odd []*ledger.Transaction
		for _, duty := range c.Work(key, c.counsel) {
			step, err := duty()
			require.NoError(t, err)
			if step != nil {
				odd = append(odd, c.oddities(key, step)...)
			}
		}
		c.round(0, odd...)
		c.work(c.Candidates...)
		c.round(6 * time.Hour)
	}
	require.NotZero(t, c.Epoch())
	require.Equal(t, c.Hash(), c.copy().Hash())
}
