package core

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/valence-go/valence/gossip"
)

func TestAnyNumberOfDropsIsOneTaskForTheLoop(t *testing.T) {
	var d dropped
	for range 2 {
		assert.True(t, d.add(gossip.DropTooLarge, 1))
		for range 1000 {
			assert.False(t, d.add(gossip.DropOverload, 2))
		}
		assert.Equal(t, map[gossip.Reason]int{gossip.DropTooLarge: 1, gossip.DropOverload: 2000}, d.take())
	}
}
