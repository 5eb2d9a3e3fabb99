package ledger_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/internal/machine"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/internal/property"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/validators"
)

func (c *chain) equivocation(key *identity.Key, epoch, round uint64) ledger.ProveEquivocation {
	committee, err := consensus.NewCommittee(c.CommitteeID(epoch), []identity.ID{key.ID()}, consensus.Params{})
	require.NoError(c.t, err)
	a, err := committee.SignVote(key, round, consensus.Root{1})
	require.NoError(c.t, err)
	b, err := committee.SignVote(key, round, consensus.Root{2})
	require.NoError(c.t, err)
	return ledger.ProveEquivocation{Epoch: epoch, Proof: consensus.Equivocation{A: a, B: b}}
}

func randomStep(t *rapid.T, c *chain) ledger.Step {
	other := rapid.SampledFrom(c.Candidates).Draw(t, "other")
	f := rapid.SampledFrom([]federation.ID{"fed-0", "fed-1", "new", "newer", ""}).Draw(t, "federation")
	_, beliefs := ledgertest.Claim(rapid.IntRange(0, 1).Draw(t, "claim"))
	amount := fixed.Value(rapid.IntRange(-1, 9).Draw(t, "amount") * 1000)
	steps := []ledger.Step{
		ledger.Stake{Amount: amount}, ledger.Unbond{}, ledger.Withdraw{}, c.Attest(other, c.Time()),
		ledger.Found{Federation: f}, ledger.Join{Federation: f}, ledger.Admit{Federation: f, Agent: other.ID()}, ledger.Leave{Federation: f},
		ledger.Expel{Federation: f, Agent: other.ID()}, ledger.Dissolve{Federation: f}, ledger.Appoint{Federation: f, Admins: []identity.ID{other.ID()}},
		ledger.Vouch{Voucher: "fed-0", Vouchee: f, Stake: amount},
		ledger.Share{ID: "b", Federation: f, Domain: "physics", Content: federation.Hash{1}, Confidence: amount}, ledger.Verify{Belief: beliefs[0]},
		ledger.Elevate{Beliefs: beliefs}, ledger.Propose{Beliefs: beliefs}, ledger.Elevate{}, ledger.Propose{}, ledger.Condemn{Beliefs: beliefs},
		ledger.Report{Accused: other.ID(), Offence: validators.OffenceUnavailability, Epoch: c.Epoch(), Evidence: ledger.Hash{1}},
		ledger.Report{Accused: other.ID(), Offence: validators.OffenceCensorship, Epoch: c.Epoch(), Evidence: ledger.Hash{1}},
		ledger.Investigate{Targets: []federation.ID{f}, Evidence: federation.Evidence{Kind: federation.TriggerReport, Strength: amount, Document: federation.Hash{1}}},
		ledger.Resolve{Investigation: 1}, ledger.Vote{}, ledger.Publish{}, ledger.HandOff{}, ledger.Judge{}, ledger.Approve{}, ledger.Delegate{},
		ledger.View{Epoch: c.Epoch(), Opinions: []ledger.Opinion{{ID: other.ID(), Reputation: amount}}},
		c.equivocation(other, c.Epoch(), 1),
	}
	return steps[rapid.IntRange(0, len(steps)-1).Draw(t, "step")]
}

// A twin is restored from a snapshot, and gets only the transactions that pass.
// It must differ only in the record against replay.
// Its fresh records would also show a change that the hash had missed.
func TestRandomTransactionsConserveStakeAndRefusalsChangeNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("a hundred histories")
	}
	w := newWorld()
	property.Check(t, func(t *rapid.T) {
		c := newChain(t, w)
		c.stand()
		var sent []*ledger.Transaction
		twin := c.copy()
		for range 8 {
			epoch := c.Epoch()
			key := rapid.SampledFrom(c.Candidates).Draw(t, "sender")
			txs := []*ledger.Transaction{c.sign(key, randomStep(t, c)), c.sign(key, randomStep(t, c))}
			for _, duty := range c.Work(key, c.counsel) {
				step, err := duty()
				require.NoError(t, err)
				txs = append(txs, c.sign(key, step))
			}
			fresh := len(txs)
			txs = append(txs, sent[max(len(sent)-4, 0):]...)
			after := rapid.SampledFrom([]time.Duration{0, time.Hour, day, 15 * day}).Draw(t, "after")
			clean := c.block(after)
			var passed []*ledger.Transaction
			for i, receipt := range c.round(after, txs...).Receipts {
				if receipt.Err == nil {
					require.Less(t, i, fresh, "a second turn passed")
					passed = append(passed, txs[i])
				}
			}
			sent, clean.Payload = append(sent, txs[:fresh]...), payload.Pack(passed...)
			_, err := twin.Apply(clean)
			require.NoError(t, err)
			require.Equal(t, twin.Substance(), c.Substance())
			if c.Epoch() > epoch { // the epoch's duties name the whole hash
				twin = c.copy()
			}

			totals, staked := c.Totals(), fixed.Value(0)
			for _, key := range c.Candidates {
				staked += c.account(key).Stake.Amount
			}
			require.Equal(t, totals.Deposited, staked+totals.Withdrawn+totals.Slashed.Total())
		}
		twin = c.copy()
		for _, key := range c.Candidates {
			restored, err := twin.Account(key.ID())
			require.NoError(t, err)
			require.Equal(t, fmt.Sprint(c.account(key)), fmt.Sprint(restored))
		}
	})
}

func TestRestoringAtAnyRoundGivesTheHashOfAReplay(t *testing.T) {
	c := newChain(t, newWorld())
	c.counsel.Opinions = func() []ledger.Opinion { return []ledger.Opinion{{ID: ledgertest.Key("new").ID(), Reputation: 3000}} }
	c.stand()
	c.propose(0)
	c.finishEpoch(c.Candidates[1:]...)
	c.propose(1)
	c.finishEpoch(c.Candidates...)
	c.round(8 * day)

	replay, hopping := newChain(t, c.World), newChain(t, c.World).Machine
	for _, block := range c.blocks {
		want, err := replay.Apply(block)
		require.NoError(t, err)
		hopping, err = machine.Restore(c.Genesis, hopping.Snapshot())
		require.NoError(t, err)
		got, err := hopping.Apply(block)
		require.NoError(t, err)
		require.Equal(t, want.Hash, got.Hash, "round %d", block.Round)
	}
	assert.Equal(t, c.Hash(), hopping.Hash())
	assert.Equal(t, fixed.Value(1000), c.Totals().Slashed.Total(), "the absentee lost half")
	assert.Equal(t, fixed.Value(3000), c.account(ledgertest.Key("new")).Reputation)
}

func TestASnapshotNeedsAQuorumsEndorsement(t *testing.T) {
	c := newChain(t, newWorld())
	c.stand()
	c.finishEpoch(c.Candidates...)
	snapshot := c.Snapshot()
	c.work(c.Candidates[:4]...)
	require.Nil(t, c.Checkpoint())
	c.work(c.Candidates[4])
	require.NoError(t, c.open(c.Bundle(c.Checkpoint(), snapshot)))
	assert.ErrorIs(t, c.open(c.Bundle(c.Checkpoint(), c.Snapshot())), ledger.ErrProof, "another state")
	one := c.sign(c.Candidates[0], c.Endorsement())
	assert.ErrorIs(t, c.open(c.Bundle(payload.Pack(slices.Repeat([]*ledger.Transaction{one}, 7)...), snapshot)), ledger.ErrProof)

	_, err := machine.Restore(ledgertest.New(start, 4, 8, 0, ledger.Pace{}).Genesis, snapshot)
	assert.ErrorIs(t, err, ledger.ErrNetwork)
	_, err = machine.Restore(c.Genesis, snapshot[:len(snapshot)-1])
	assert.ErrorIs(t, err, ledger.ErrMalformed)
	_, err = machine.Restore(c.Genesis, append([]byte{2}, snapshot[1:]...))
	assert.ErrorIs(t, err, ledger.ErrNewerFormat)
}

func TestATransactionAppliesOnceOnOneNetwork(t *testing.T) {
	c := newChain(t, newWorld())
	key, join := c.Candidates[0], ledger.Join{Federation: "fed-1"}
	tx := c.sign(key, join)
	foreign, err := ledger.NewTransaction(ledger.Hash{1}, key, start, join)
	require.NoError(t, err)
	receipts := c.round(0, tx, tx, foreign, c.Sign(key, start.Add(3*day), join), c.sign(ledgertest.Key("stranger"), join)).Receipts
	for i, want := range []error{nil, ledger.ErrRepeated, ledger.ErrNetwork, ledger.ErrExpired, ledger.ErrUnknown} {
		assert.ErrorIs(t, receipts[i].Err, want)
	}
	assert.ErrorIs(t, c.round(2*day, tx).Receipts[0].Err, ledger.ErrRepeated)
	assert.ErrorIs(t, c.round(day, tx).Receipts[0].Err, ledger.ErrExpired)
	assert.NotContains(t, string(c.Snapshot()), tx.ID().String())
	_, err = c.Apply(c.blocks[0])
	assert.ErrorIs(t, err, ledger.ErrRepeated)
	_, err = ledger.NewTransaction(ledger.Hash{1}, key, start, nil)
	assert.ErrorIs(t, err, ledger.ErrMalformed)
}

func FuzzTransaction(f *testing.F) {
	w := newWorld()
	f.Add("stake", []byte(`{"amount":2000}`))
	for _, kind := range ledger.Kinds() {
		f.Add(kind, []byte(`{}`))
	}
	f.Add("elevate", []byte(`{"beliefs":["claim-0-0"]}`))
	f.Add("", payload.Pack(w.Sign(w.Candidates[0], start, ledger.Unbond{})))
	f.Fuzz(func(t *testing.T, kind string, data []byte) {
		c := newChain(t, w)
		if _, err := ledger.OpenTransaction(data); err == nil {
			data = append([]byte{1, 0, 0, byte(len(data) >> 8), byte(len(data))}, data...)
		}
		_, err := c.Apply(consensus.Block{Round: 1, Payload: data})
		require.NoError(t, err)
		if step, err := ledger.ParseStep(kind, data); err == nil {
			if tx, err := ledger.NewTransaction(w.Network, w.Candidates[0], start, step); err == nil {
				require.Len(t, c.round(0, tx).Receipts, 1)
			}
		}
	})
}

func FuzzRestore(f *testing.F) {
	w := ledgertest.New(start, 4, 4, 0, ledger.Pace{})
	f.Add(newChain(f, w).Snapshot())
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := machine.Restore(w.Genesis, data); err == nil {
			require.Equal(t, data, m.Snapshot())
			_, err = m.Follow()(data)
			require.Error(t, err)
		}
	})
}

// BenchmarkApply shares new beliefs on top of so many. Compare ns/op across sizes.
func BenchmarkApply(b *testing.B) {
	for _, beliefs := range []int{10_000, 100_000} {
		c, shared := newChain(b, ledgertest.New(start, 4, 4, beliefs/ledgertest.Federations+1, ledger.Pace{})), 0
		var authors []*identity.Key
		for i := range ledgertest.Federations * 20 {
			authors = append(authors, ledgertest.Member(i%ledgertest.Federations, i/ledgertest.Federations))
		}
		c.Hash()
		for _, size := range []int{0, 10, 100} {
			b.Run(fmt.Sprintf("beliefs=%d/txs=%d", beliefs, size), func(b *testing.B) {
				blocks := make([]consensus.Block, b.N)
				for i := range blocks {
					var txs []*ledger.Transaction
					for range size {
						shared++
						txs = append(txs, c.sign(authors[shared%len(authors)], ledger.Share{
							ID: federation.BeliefID(fmt.Sprint(shared)), Federation: ledgertest.Federation(shared % ledgertest.Federations), Domain: "physics", Content: federation.Hash{1}, Confidence: 5000,
						}))
					}
					blocks[i] = c.block(time.Duration(i+1)*time.Millisecond, txs...)
					blocks[i].Round += uint64(i)
				}
				b.ResetTimer()
				for _, block := range blocks {
					applied, err := c.Apply(block)
					if require.NoError(b, err); size > 0 {
						require.NoError(b, applied.Receipts[0].Err)
					}
				}
			})
		}
	}
}
