package consensus_test

import (
	"crypto/sha256"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
)

func TestQuorumTable(t *testing.T) {
	for _, row := range [][3]int{{4, 1, 3}, {7, 2, 5}, {10, 3, 7}, {13, 4, 9}, {0, 0, 1}, {-5, 0, 1}} {
		assert.Equal(t, row, [3]int{row[0], consensus.Tolerance(row[0]), consensus.Quorum(row[0])})
	}
	for n := 1; n <= 1000; n++ {
		q, f := consensus.Quorum(n), consensus.Tolerance(n)
		require.Equal(t, 2*n/3+1, q)
		require.Equal(t, n, q+f)
		require.Greater(t, 2*q-n, f, "two quorums share an honest arbiter")
	}
}

func TestDefaultsAreTheSpecifications(t *testing.T) {
	assert.Equal(t, consensus.Params{
		Round: 30 * time.Second, Timeout: time.Minute, CommitPhase: 10 * time.Second, RevealPhase: 10 * time.Second,
		ForkAfter: 5 * time.Minute, EpochRounds: 30, RetentionEpochs: 2, DisputeEpochs: 100, DisputeTime: 24 * time.Hour,
		AnchorEpochs: 10, MaxDrift: 30 * time.Second, MaxPayload: 1 << 20,
	}, committeeOf(4, consensus.Params{}).Params())
}

func TestEveryParameterIsUnderTheRuleVersion(t *testing.T) {
	versions := map[consensus.Root]bool{}
	all := []consensus.Params{
		{}, {Round: time.Second}, {Timeout: time.Hour}, {CommitPhase: time.Second}, {RevealPhase: time.Second},
		{ForkAfter: time.Hour}, {EpochRounds: 3}, {RetentionEpochs: 3}, {DisputeEpochs: 3}, {DisputeTime: time.Hour},
		{AnchorEpochs: 3}, {MaxDrift: time.Hour}, {MaxPayload: 3}, {Application: consensus.Root{1}},
	}
	for _, params := range all {
		versions[committeeOf(4, params).RuleVersion()] = true
	}
	assert.Len(t, versions, len(all))
}

func TestBadConfiguration(t *testing.T) {
	id := allKeys()[0].ID()
	for _, arbiters := range [][]identity.ID{nil, {id, id}, {{}}, make([]identity.ID, 257)} {
		_, err := consensus.NewCommittee(network, arbiters, consensus.Params{})
		assert.ErrorIs(t, err, consensus.ErrConfig)
	}
	_, err := consensus.NewCommittee(network, []identity.ID{id}, consensus.Params{Timeout: time.Second, EpochRounds: -1})
	assert.ErrorIs(t, err, consensus.ErrConfig)
	assert.ErrorContains(t, err, "Timeout is 1s")
	assert.ErrorContains(t, err, "EpochRounds is -1")

	committee := committeeOf(4, consensus.Params{})
	for _, config := range []consensus.Config{{}, {Committee: committee}, {Committee: new(consensus.Committee), Store: disk{}}} {
		_, err = consensus.New(config, start)
		assert.ErrorIs(t, err, consensus.ErrConfig)
	}
	_, err = consensus.New(consensus.Config{Committee: committee, Store: disk{}, Key: allKeys()[9]}, start)
	assert.ErrorIs(t, err, consensus.ErrNotMember)
}

var rootE, rootCafe = consensus.Root{0xab, 0x12}, consensus.Root{0xca, 0xfe}

func TestFourNodeExample(t *testing.T) {
	committee := committeeOf(4, consensus.Params{})
	round := committee.NewRound(42)
	var votes []consensus.Vote
	for i, root := range []consensus.Root{rootE, rootE, rootE, rootCafe} {
		vote, salt := must(committee.SignVote(allKeys()[i], 42, root)), [32]byte{byte(i)}
		require.Equal(t, consensus.Root(sha256.Sum256(append(vote.Signature[:], salt[:]...))), vote.Commitment(salt))
		require.NoError(t, round.Commit(vote.Arbiter, vote.Commitment(salt)))
		assert.Equal(t, i >= 2, round.Committed())
		votes = append(votes, vote)
	}
	assert.Equal(t, consensus.LevelPending, round.Level())

	for step, i := range []int{0, 3, 1, 2} {
		assert.Len(t, round.Unrevealed(), 4-step)
		require.NoError(t, round.Reveal(votes[i], [32]byte{byte(i)}))
		assert.Equal(t, []string{"SOFT", "SOFT", "SOFT", "QUORUM"}[step], round.Level().String())
	}
	certificate, ok := round.Certificate()
	require.True(t, ok)
	assert.Equal(t, consensus.Ref{Round: 42, Root: rootE}, certificate.Ref())
	assert.NoError(t, committee.Verify(certificate))
	assert.Equal(t, votes, round.Votes(), "D's vote is kept")
	assert.Empty(t, round.Equivocations(), "dissent is no fault")

	second := must(committee.SignVote(allKeys()[3], 42, rootE))
	assert.ErrorIs(t, round.Reveal(second, [32]byte{}), consensus.ErrCommitment)
	require.Len(t, round.Equivocations(), 1)
	assert.NoError(t, round.Equivocations()[0].Verify(network))
	assert.Equal(t, allKeys()[3].ID(), round.Equivocations()[0].A.Arbiter)
}

func TestRoundRefusals(t *testing.T) {
	committee, key := committeeOf(4, consensus.Params{}), allKeys()[0]
	round := committee.NewRound(5)
	vote := must(committee.SignVote(key, 5, rootE))
	forged := vote
	forged.Root = rootCafe
	elsewhere := must(consensus.NewCommittee(consensus.Root{9}, committee.Arbiters(), consensus.Params{}))
	for _, c := range []struct {
		want error
		vote consensus.Vote
	}{
		{consensus.ErrNotMember, must(committeeOf(5, consensus.Params{}).SignVote(allKeys()[4], 5, rootE))},
		{consensus.ErrStale, must(committee.SignVote(key, 4, rootE))},
		{consensus.ErrAhead, must(committee.SignVote(key, 6, rootE))},
		{consensus.ErrRuleVersion, must(committeeOf(4, consensus.Params{EpochRounds: 9}).SignVote(key, 5, rootE))},
		{consensus.ErrSignature, forged},
		{consensus.ErrSignature, must(elsewhere.SignVote(key, 5, rootCafe))},
		{consensus.ErrCommitment, vote},
		{consensus.ErrDuplicate, vote},
	} {
		assert.ErrorIs(t, round.Reveal(c.vote, [32]byte{}), c.want)
	}
	assert.Equal(t, consensus.LevelPending, round.Level())
	assert.Empty(t, round.Equivocations())

	assert.ErrorIs(t, round.Commit(allKeys()[4].ID(), rootE), consensus.ErrNotMember)
	assert.NoError(t, round.Commit(key.ID(), rootE))
	assert.ErrorIs(t, round.Commit(key.ID(), rootE), consensus.ErrDuplicate)
	assert.NoError(t, round.Commit(key.ID(), vote.Commitment([32]byte{})))
	assert.ErrorIs(t, round.Commit(key.ID(), rootCafe), consensus.ErrLimit)
	assert.Equal(t, consensus.LevelSoft, round.Level(), "the early reveal counts now")

	_, err := committee.SignVote(allKeys()[4], 5, rootE)
	assert.ErrorIs(t, err, consensus.ErrNotMember)
}

func TestRoundAgreesWithAPlainCount(t *testing.T) {
	committee := committeeOf(4, consensus.Params{})
	var votes [4][2]consensus.Vote
	for i := range votes {
		votes[i] = [2]consensus.Vote{must(committee.SignVote(allKeys()[i], 1, rootE)), must(committee.SignVote(allKeys()[i], 1, rootCafe))}
	}
	rapid.Check(t, func(t *rapid.T) {
		round := committee.NewRound(1)
		var committed, revealed [4][2]bool
		for _, step := range rapid.SliceOfN(rapid.IntRange(0, 15), 0, 30).Draw(t, "steps") {
			seat, side := step%4, step/4%2
			if vote := votes[seat][side]; step < 8 {
				_, committed[seat][side] = round.Commit(vote.Arbiter, vote.Commitment([32]byte{})), true
			} else {
				_, revealed[seat][side] = round.Reveal(vote, [32]byte{}), true
			}
		}
		var counts [2]int
		doubles := 0
		for seat := range votes {
			for side := range counts {
				if committed[seat][side] && revealed[seat][side] {
					counts[side]++
				}
			}
			if revealed[seat] == [2]bool{true, true} {
				doubles++
			}
		}
		certificate, ok := round.Certificate()
		require.Equal(t, max(counts[0], counts[1]) >= 3, ok)
		require.Equal(t, ok, committee.Verify(certificate) == nil)
		require.Len(t, round.Equivocations(), doubles)
	})
}

func certificateOf(committee *consensus.Committee) consensus.Certificate {
	round := committee.NewRound(7)
	for _, key := range allKeys()[:len(committee.Arbiters())] {
		vote := must(committee.SignVote(key, 7, rootE))
		must(0, round.Commit(key.ID(), vote.Commitment([32]byte{})))
		must(0, round.Reveal(vote, [32]byte{}))
	}
	certificate, _ := round.Certificate()
	return certificate
}

func TestCertificateStandsAlone(t *testing.T) {
	committee := committeeOf(4, consensus.Params{})
	data := must(certificateOf(committee).MarshalBinary())
	assert.Len(t, data, 1+32+2+3*64)
	var read consensus.Certificate
	require.NoError(t, read.UnmarshalBinary(data))
	assert.NoError(t, committee.Verify(read))
	assert.ErrorIs(t, committeeOf(7, consensus.Params{}).Verify(read), consensus.ErrNoQuorum)
	assert.ErrorIs(t, committeeOf(2, consensus.Params{}).Verify(read), consensus.ErrNotMember)
	assert.ErrorIs(t, committeeOf(4, consensus.Params{EpochRounds: 9}).Verify(read), consensus.ErrSignature)
	assert.ErrorIs(t, committee.Verify(consensus.Certificate{}), consensus.ErrNoQuorum)
	for i := range data {
		assert.ErrorIs(t, read.UnmarshalBinary(data[:i]), consensus.ErrMalformed)
		data[i] ^= 1
		assert.True(t, read.UnmarshalBinary(data) != nil || committee.Verify(read) != nil, "byte %d", i)
		data[i] ^= 1
	}
}

func proofOf(committee *consensus.Committee) consensus.Equivocation {
	key := allKeys()[0]
	return consensus.Equivocation{A: must(committee.SignVote(key, 42, rootE)), B: must(committee.SignVote(key, 42, rootCafe)), Epoch: 1, Submitter: allKeys()[1].ID()}
}

func TestEquivocationIsCheckedWithTheNetworkIDAlone(t *testing.T) {
	committee, key := committeeOf(4, consensus.Params{}), allKeys()[0]
	proof := proofOf(committee)
	assert.NoError(t, proof.Verify(network))
	assert.ErrorIs(t, proof.Verify(consensus.Root{}), consensus.ErrSignature)
	assert.Equal(t, proof.Hash(), consensus.Equivocation{A: proof.B, B: proof.A}.Hash())

	with := func(b consensus.Vote) error { return consensus.Equivocation{A: proof.A, B: b}.Verify(network) }
	assert.NoError(t, with(must(committeeOf(4, consensus.Params{EpochRounds: 9}).SignVote(key, 42, rootE))), "the same root under other rules")
	assert.ErrorIs(t, with(proof.A), consensus.ErrNoConflict)
	assert.ErrorIs(t, with(must(committee.SignVote(key, 43, rootCafe))), consensus.ErrNoConflict)
	assert.ErrorIs(t, with(must(committee.SignVote(allKeys()[1], 42, rootCafe))), consensus.ErrNoConflict)
	assert.Equal(t, "1 0.8", strings.Join([]string{consensus.StakePenalty.String(), consensus.ReputationPenalty.String()}, " "))
}

func TestEquivocationJSON(t *testing.T) {
	proof := proofOf(committeeOf(4, consensus.Params{}))
	text := string(must(json.Marshal(proof)))
	side := func(v consensus.Vote) string {
		return `{"tuple":[42,"` + v.Root.String() + `","` + v.RuleVersion.String() + `"],"signature":"` + v.Signature.String() + `"}`
	}
	assert.JSONEq(t, `{"type":"equivocation","attacker_id":"`+proof.A.Arbiter.String()+`","epoch":1,"round_id":42,"signed_vote_a":`+side(proof.A)+
		`,"signed_vote_b":`+side(proof.B)+`,"submitter":"`+proof.Submitter.String()+`","evidence_hash":"`+proof.Hash().String()+`"}`, text)
	var read consensus.Equivocation
	require.NoError(t, json.Unmarshal([]byte(text), &read))
	assert.Equal(t, proof, read)
	for _, edit := range [][2]string{{"equivocation", "other"}, {`"round_id":42`, `"round_id":43`}, {"cafe", "beef"}, {"[42,", "["}, {"[42,", "[-1,"}, {`"]`, `",1]`}, {"{", "{" + strings.Repeat(" ", 9000)}} {
		assert.ErrorIs(t, read.UnmarshalJSON([]byte(strings.Replace(text, edit[0], edit[1], 1))), consensus.ErrMalformed, edit[0])
	}
}
