package validators

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestASlashedValidatorLosesItsSeatEvenIfTheOldSetStays(t *testing.T) {
	g, w := genesis(31), &world{TestingT: t, now: founding}
	g.Params.SmallestSet = 0
	var err error
	w.epoch, w.stakes, w.attestations, err = g.Start(network)
	require.NoError(t, err)
	must(w.stakes.Convict(Report{Accused: id(0), Reporter: id(1), Offence: OffenceEquivocation, Evidence: hashOf("evidence")}, w.epoch.Set(), w.now))
	w.turn(0, 31)
	assert.False(t, w.epoch.Set().Has(id(0)))
	assert.True(t, w.epoch.Set().Has(id(1)))
}

func TestAProposalOfAnEarlierEpochIsRefused(t *testing.T) {
	w := newWorld(t, 4)
	p := Proposal{Network: network, Belief: "b", Proposer: id(9), Stake: 100, At: w.now, Requirements: Requirements{true, true, true, true, true}}
	must(Propose(w.epoch, p, w.now))
	w.turn(0, 4)
	_, err := Propose(w.epoch, p, w.now)
	require.ErrorIs(t, err, ErrStep)
}
