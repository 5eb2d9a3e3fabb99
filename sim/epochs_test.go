package sim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/ledger"
	"github.com/valence-go/valence/sim"
	"github.com/valence-go/valence/validators"
)

const watch = 6 * time.Hour

// story moves all clocks on by a watch at a time, which spares the simulator weeks
// of announcements.
type story struct {
	*realm
	follower *sim.Node
	skew     time.Duration
}

func (s *story) now() time.Time { return s.net.Now().Add(s.skew) }

func (s *story) jump() {
	s.skew += watch
	for _, node := range s.nodes {
		node.SetSkew(s.skew)
	}
}

func (s *story) catchUp() {
	target := s.now()
	require.True(s.t, s.net.RunUntil(time.Hour, func() bool { return !ledgerOf(s.realm, s.follower, (*ledger.State).Time).Before(target) }),
		"the ledger's time stands still in epoch %d", s.epoch())
	s.net.Run(2 * time.Second)
}

func (s *story) epoch() uint64 { return ledgerOf(s.realm, s.follower, (*ledger.State).Epoch) }

// toLastWatch runs until the next jump ends the epoch.
func (s *story) toLastWatch() {
	for ledgerOf(s.realm, s.follower, (*ledger.State).Set).End.After(s.now().Add(watch)) {
		s.jump()
		s.catchUp()
	}
}

// leaveUndecided opens three votes, with a divided quorum, no votes, and just over half.
func (s *story) leaveUndecided() (contents []federation.Hash) {
	set := ledgerOf(s.realm, s.follower, (*ledger.State).Set)
	for claim := range 3 {
		content, _ := ledgertest.Claim(claim)
		contents = append(contents, content)
	}
	s.review = func(id identity.ID, claim ledger.Claim) validators.Choice {
		rank, which := slices.Index(set.IDs(), id), slices.Index(contents, claim.Content)
		switch {
		case which != 1 && rank <= len(set.Validators)/2:
			return validators.Approve
		case which == 0:
			return validators.Reject
		}
		return ""
	}
	for claim := range 3 {
		_, beliefs := ledgertest.Claim(claim)
		s.submit(s.follower, s.Sign(ledgertest.Member(0, 3), s.now(), ledger.Elevate{Beliefs: beliefs}))
		s.submit(s.follower, s.Sign(ledgertest.Member(0, 3), s.now(), ledger.Propose{Beliefs: beliefs}))
	}
	s.net.Run(time.Minute)
	return contents
}

// With -long, 60 candidates fill 31 seats for 12 epochs at the default thresholds.
func TestEpochsWithFaultsAcrossHandoffs(t *testing.T) {
	seats, candidates, epochs, faulty := 7, 9, uint64(4), []sim.Adversary{sim.DoubleVoter}
	if testing.Short() {
		t.Skip("four epochs of ten nodes")
	} else if *long {
		seats, candidates, epochs = 31, 60, 12
		faulty = append(faulty, sim.Silent, sim.TwoFacedLeader, sim.RevealWithholder, sim.CertificateWithholder, sim.RevealWithholder)
	}
	s := &story{realm: newRealm(t, seats, candidates, 10*time.Second)}
	for i, key := range s.Candidates {
		s.add(key, append(faulty, "")[min(i, len(faulty))])
	}
	s.follower = s.add(nil, "")
	equivocator, absentee := s.Candidates[0].ID(), s.Candidates[len(faulty)].ID()
	honest, mayCrash := s.nodes[len(faulty)+1:candidates], max(validators.Tolerance(seats)-len(faulty)-1, 1)
	s.net.Run(time.Minute)
	s.stand(s.follower)
	s.nodes[len(faulty)].Crash()

	var contents []federation.Hash
	for epoch := range epochs {
		s.toLastWatch()
		require.Equal(t, epoch, s.epoch())
		var down []*sim.Node
		if epoch == 1 {
			contents = s.leaveUndecided()
		} else if epoch%3 > 0 {
			for _, i := range s.net.Rand().Perm(len(honest))[:mayCrash] {
				honest[i].Crash()
				down = append(down, honest[i])
			}
		}
		if s.jump(); epoch%3 == 0 && epoch > 0 {
			s.net.Partition(s.nodes[:candidates/2])
			s.net.Run(2 * time.Minute)
			s.net.Heal()
		}
		s.catchUp()
		require.True(t, s.net.RunUntil(time.Hour, func() bool { return s.epoch() > epoch }), "the handoff of epoch %d", epoch)
		s.net.Run(5 * time.Second)
		for _, node := range down {
			require.NoError(t, node.Restart())
		}
		s.review = nil
		s.net.Run(20 * time.Second)
		t.Logf("epoch %d ends at round %d", epoch, ledgerOf(s.realm, s.follower, (*ledger.State).Round))
	}
	for _, node := range honest {
		s.untilEpoch(node, epochs)
	}

	for _, drawn := range eventsOf[ledger.Drawn](s.realm) {
		assert.Len(t, drawn.Selection.Seated, seats, drawn)
	}
	assert.Len(t, eventsOf[ledger.Seated](s.realm), int(epochs))
	slashed := map[identity.ID][]validators.Case{}
	for _, moved := range eventsOf[ledger.CaseMoved](s.realm) {
		if c := moved.Case; c.Status == validators.CaseExecuted {
			slashed[c.Accused] = append(slashed[c.Accused], c)
		}
	}
	require.Len(t, slashed[equivocator], 1)
	assert.Equal(t, fixed.Value(2000), slashed[equivocator][0].Slashed.Total())
	require.Len(t, slashed[absentee], 1)
	assert.Equal(t, fixed.Value(1000), slashed[absentee][0].Slashed.Total())
	for _, key := range s.Candidates[len(faulty)+1:] {
		assert.Empty(t, slashed[key.ID()], "an honest validator is not slashed")
	}
	crossed := eventsOf[ledger.Crossed](s.realm)
	for i, crossing := range []validators.Crossing{validators.CrossingFinalized, validators.CrossingRestarted, validators.CrossingInherited} {
		assert.Contains(t, crossed, ledger.Crossed{Content: contents[i], Crossing: crossing})
		assert.True(t, ledgerOf(s.realm, s.follower, atL4(contents[i])), "%s: %v", crossing, eventsOf[ledger.Declined](s.realm))
	}
	t.Logf("%d rounds, %d hashes compared, %d validators slashed", len(s.hashes), s.compared, len(slashed))
}

// With -long it is a month of rounds that take five minutes.
func TestIdleRoundsLeaveDiskUseBounded(t *testing.T) {
	round, epochs := time.Hour, 3
	if testing.Short() {
		t.Skip("nine days")
	} else if *long {
		round, epochs = 5*time.Minute, 10
	}
	r := newRealm(t, 4, 4, round)
	for _, key := range r.Candidates {
		r.add(key, "")
	}
	peaks := make([]int, epochs)
	for hour := range epochs * 72 {
		r.net.Run(time.Hour)
		peaks[hour/72] = max(peaks[hour/72], r.nodes[0].StoredBytes("consensus/")+r.nodes[0].StoredBytes("ledger/"))
	}
	t.Logf("%d rounds; most bytes in each epoch: %v", len(r.hashes), peaks)
	assert.Greater(t, len(r.hashes), epochs*int(68*time.Hour/round))
	assert.Less(t, peaks[epochs-1], peaks[1]+(epochs-2)*(4<<10)+peaks[1]/20, "only the chain of handoffs grows")
}

func TestALateNodeFetchesASnapshotOfSeveralChunks(t *testing.T) {
	if testing.Short() {
		t.Skip("a state of some megabytes")
	}
	s := &story{realm: newRealm(t, 4, 4, 10*time.Second)}
	s.World = ledgertest.New(s.net.Now(), 4, 4, 300, s.Genesis.Pace)
	for _, key := range s.Candidates {
		s.follower = s.add(key, "")
	}
	s.net.Run(time.Minute)
	s.toLastWatch()
	s.jump()
	s.catchUp()
	s.net.Run(time.Minute)
	require.Greater(t, s.follower.StoredBytes("ledger/snapshot"), 1<<20)

	late := s.add(nil, "")
	late.SetSkew(s.skew)
	s.untilEpoch(late, 1)
	require.NoError(t, late.Restart())
	assert.Equal(t, uint64(1), ledgerOf(s.realm, late, (*ledger.State).Epoch))
	s.submit(late, s.Sign(s.Candidates[0], s.now(), ledger.Unbond{}))

	late.FailWrites(true)
	_, err := late.Submit(s.net.WithTimeout(time.Minute), s.Sign(s.Candidates[1], s.now(), ledger.Unbond{}))
	assert.Error(t, err, "a round that is not on disk is not reported")
}
