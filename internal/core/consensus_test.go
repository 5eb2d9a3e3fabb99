package core

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/reputation"
)

func TestTrustSourcesAreTheAssessorsThatLiftMost(t *testing.T) {
	e := reputation.Explanation{Identity: identity.ID{99}, Opinions: []reputation.Opinion{
		{Assessor: identity.ID{20}, Trust: fixed.One, Overall: reputation.Initial},
		{Assessor: identity.ID{21}, Overall: fixed.One},
	}}
	assert.Empty(t, trustSources(e))
	for i := range byte(10) {
		e.Opinions = append(e.Opinions, reputation.Opinion{Assessor: identity.ID{i + 1}, Trust: 1000 + fixed.Value(i), Overall: 8000})
	}
	assert.Equal(t, []identity.ID{{10}, {9}, {8}, {7}, {6}, {5}, {4}, {3}}, trustSources(e))
}
