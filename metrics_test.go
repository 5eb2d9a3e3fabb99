package valence_test

import (
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
)

func TestMetricsFollowTheNode(t *testing.T) {
	ctx, key, registry := bounded(t), identity.Generate(), prometheus.NewPedanticRegistry()
	committee := must(consensus.NewCommittee(consensus.Root{1}, []identity.ID{key.ID()}, consensus.Params{}))
	node := open(t, valence.Config{Consensus: &valence.Consensus{Committee: committee, Key: key}})
	require.NoError(t, registry.Register(node.Metrics()))
	newStranger(t, node).join(ctx)
	must(node.Propose(ctx, valence.Proposal{Title: "Counted"}))

	figures := map[string]float64{}
	for _, family := range must(registry.Gather()) {
		for _, m := range family.GetMetric() {
			figures[family.GetName()] += m.GetGauge().GetValue() + m.GetCounter().GetValue()
		}
	}
	assert.Equal(t, [2]float64{1, 1}, [2]float64{figures["valence_peers"], figures["valence_proposals"]})
	for _, name := range []string{"valence_drops_total", "valence_message_bytes", "valence_sync_lag_seconds", "valence_round"} {
		assert.Positive(t, figures[name], name)
	}
	require.NoError(t, node.Close())
	assert.Empty(t, must(registry.Gather()))
}
