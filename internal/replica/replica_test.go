package replica

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/validators"
)

func chunk(size int, data []byte) []byte {
	return append(appendNumbers([]byte{frameChunk}, 1, 0, uint64(size)), data...)
}

// unfinished is a first chunk in which no lie shows yet.
func unfinished() []byte {
	data := make([]byte, chunkSize)
	copy(data, []byte{1, 0, 0x18, 0, 0})
	return chunk(2*chunkSize, data)
}

func TestASnapshotWithNoProofEndsAtItsFirstChunk(t *testing.T) {
	s, peer := newLone(t, storage.NewMemory()), ledgertest.Key("peer").ID()
	s.ask(peer)
	s.Receive(peer, chunk(maxBundle, s.machine.Bundle(nil, make([]byte, chunkSize))[:chunkSize]))
	s.drain()
	assert.Equal(t, 1, s.frames[peer], "no more is asked for")
	assert.Empty(t, s.snapshots.data)
	assert.True(t, s.shuns(peer))
}

func TestAPeerThatFailsATransferLosesItsNextTurn(t *testing.T) {
	for name, frame := range map[string][]byte{"junk": chunk(4, []byte("junk")), "stall": unfinished()} {
		s, bad, good := newLone(t, storage.NewMemory()), ledgertest.Key("bad").ID(), ledgertest.Key("good").ID()
		s.ask(bad)
		s.Receive(bad, frame)
		s.drain()
		s.now = s.now.Add(chunkTimeout)
		clear(s.frames)
		s.ask(bad)
		s.ask(good)
		assert.Equal(t, [2]int{0, 1}, [2]int{s.frames[bad], s.frames[good]}, name)
		s.now = s.now.Add(time.Hour)
		s.ask(bad)
		assert.Equal(t, 1, s.frames[bad], name)
	}
}

func TestAPeerThatFailedUnderAWrongClockIsAskedOnceItIsRight(t *testing.T) {
	s, peer := newLone(t, storage.NewMemory()), ledgertest.Key("peer").ID()
	s.now = start.Add(1000 * ledgertest.Day)
	s.shun(peer)
	s.now = start
	s.ask(peer)
	assert.Equal(t, 1, s.frames[peer])
}

func TestASlowFirstChunkIsTakenThoughAnotherPeerWasAskedSince(t *testing.T) {
	s, first := newLone(t, storage.NewMemory()), unfinished()
	slow, other, unasked := ledgertest.Key("slow").ID(), ledgertest.Key("other").ID(), ledgertest.Key("unasked").ID()
	s.ask(slow)
	s.now = s.now.Add(askInterval)
	s.Receive(other, []byte{1, 2}) // a frame of another epoch
	require.Equal(t, 1, s.frames[other])
	clear(s.frames)
	for _, peer := range []identity.ID{unasked, slow, other} {
		s.Receive(peer, first)
	}
	s.drain()
	assert.Equal(t, map[identity.ID]int{slow: 1}, s.frames)
}

func TestAPeerThatNeverAnswersCannotTakeEveryTurnToBeAsked(t *testing.T) {
	mute, honest := ledgertest.Key("mute").ID(), ledgertest.Key("honest").ID()
	for name, pester := range map[string]func(lone){
		"frames of another epoch": func(s lone) { s.Receive(mute, []byte{1, 2}) },
		"new connections":         func(s lone) { s.Met(mute) },
	} {
		s := newLone(t, storage.NewMemory())
		for range 2 {
			pester(s)
			s.Receive(honest, []byte{1, 2})
			s.now = s.now.Add(askInterval)
		}
		assert.Equal(t, 1, s.frames[honest], name)
	}
}

func TestOnePeerCannotFillTheInbox(t *testing.T) {
	s, verdicts := newLone(t, storage.NewMemory()), map[gossip.Verdict]int{}
	flooder, honest := ledgertest.Key("flooder").ID(), ledgertest.Key("honest").ID()
	count := func(v gossip.Verdict) { verdicts[v]++ }
	for range inboxBytes / leastCharge {
		s.hear(flooder, []byte("junk"), count)
	}
	s.hear(honest, world.Sign(world.Candidates[1], start, ledger.Unbond{}).Bytes(), count)
	s.drain()
	assert.Equal(t, 1, verdicts[gossip.Accept])
	assert.Zero(t, s.inbox.bytes)
	assert.Empty(t, s.inbox.shares)
}

func TestAnOfferIsCheckedOffTheLoopAndOnlyItsNewsIsPublished(t *testing.T) {
	s, peer := newLone(t, storage.NewMemory()), ledgertest.Key("peer").ID()
	good, stranger := world.Sign(world.Candidates[1], start, ledger.Unbond{}), world.Sign(ledgertest.Key("stranger"), start, ledger.Unbond{})
	s.Receive(peer, append([]byte{frameOffer}, payload.Pack(stranger, good, good)...))
	assert.Empty(t, s.pool.byID)
	s.drain()
	assert.Equal(t, [][]byte{good.Bytes()}, s.published)
}

func TestAVoteForAnEpochToComeHidesNoDoubleVote(t *testing.T) {
	s, culprit := newLone(t, storage.NewMemory()), world.Candidates[1]
	var txs []*ledger.Transaction
	for _, vote := range []validators.Vote{{Choice: validators.Reject, Epoch: 99}, {Choice: validators.Abstain}, {Choice: validators.Reject}} {
		vote.Network, vote.At = world.Network, start
		signed, err := vote.Sign(culprit)
		require.NoError(t, err)
		txs = append(txs, world.Sign(culprit, start, ledger.Vote{Vote: signed}))
	}
	_, err := s.machine.Apply(consensus.Block{Round: 1, Time: start, Payload: payload.Pack(txs...)})
	require.NoError(t, err)
	s.watchVotes()
	assert.Equal(t, map[accusation]bool{{culprit.ID(), validators.OffenceDoubleVoting, 0}: true}, s.witness.accused)
}

func TestASubmissionThatGivesWayIsSentAgainAndNotRefused(t *testing.T) {
	s := newLone(t, storage.NewMemory())
	s.pool = newPool(2 * leastCharge)
	for _, step := range []ledger.Step{ledger.Unbond{}, ledger.Withdraw{}} {
		s.Submit(world.Sign(world.Candidates[0], start, step), func(r ledger.Receipt) { t.Errorf("answered with %v", r.Err) })
	}
	other := world.Sign(world.Candidates[1], start, ledger.Unbond{})
	require.NoError(t, s.take(other))
	s.offerAgain()
	require.Len(t, s.published, 2)
	s.pool.remove(other.ID())
	s.offerAgain()
	require.Len(t, s.published, 3)
	assert.Equal(t, s.published[1], s.published[2])
}

func TestAVoteIsSavedFirstAndNeverChangedAfterARestart(t *testing.T) {
	store := storage.NewMemory()
	for _, choice := range []validators.Choice{validators.Reject, validators.Abstain} {
		s := newLone(t, store)
		require.NoError(t, s.vote(ledger.Vote{Vote: validators.Vote{Network: world.Network, Choice: choice, At: start}}))
		require.Empty(t, s.published)
		s.drain()
		require.Len(t, s.published, 1)
		assert.Contains(t, string(s.published[0]), `"choice":"reject"`)
	}
}

func TestADutyThatIsAlwaysRefusedIsTriedEverLessOften(t *testing.T) {
	s, views := newLone(t, storage.NewMemory()), 0
	s.Counsel.Opinions = func() []ledger.Opinion {
		views++
		return []ledger.Opinion{{}}
	}
	for round := range uint64(200) {
		applied, err := s.machine.Apply(consensus.Block{
			Round: round + 1, Time: start.Add(7*time.Hour + time.Duration(round)*time.Second), Payload: payload.Pack(s.pool.inTurn(0, nil)...),
		})
		require.NoError(t, err)
		s.settle(applied.Receipts)
		for _, receipt := range applied.Receipts {
			s.answer(receipt)
		}
		s.doDuties()
	}
	assert.InDelta(t, 8, views, 1)
}

func FuzzFrames(f *testing.F) {
	s, peer := newLone(f, storage.NewMemory()), ledgertest.Key("peer").ID()
	snapshot := s.machine.Bundle([]byte{1}, s.machine.Snapshot()[:1<<10])
	f.Add(chunk(len(snapshot), snapshot), appendNumbers([]byte{frameWant}, 0, 1))
	f.Add(append([]byte{frameOffer}, payload.Pack(world.Sign(world.Candidates[0], start, ledger.Unbond{}))...), []byte{1, 2})
	s.snapshots.bundle = snapshot
	hash := s.machine.Hash()
	f.Fuzz(func(t *testing.T, first, second []byte) {
		s.now = s.now.Add(time.Hour)
		s.ask(peer)
		for _, frame := range [][]byte{first, second} {
			if len(frame) >= 2 {
				s.Receive(peer, frame)
				s.drain()
			}
		}
		require.Equal(t, hash, s.machine.Hash())
		require.Zero(t, s.snapshots.epoch)
	})
}
