package validators

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/identity"
)

func firstSet(g Genesis, network Hash) (Set, error) {
	e, _, _, err := g.Start(network)
	if err != nil {
		return Set{}, err
	}
	return e.Set(), nil
}

func TestGenesisSeed(t *testing.T) {
	g := genesis(4)
	unsigned := must(firstSet(g, network))
	g.Signatures = []Endorsement{must(g.Sign(key(50))), must(g.Sign(key(51)))}
	signed := must(firstSet(g, network))
	require.NotEqual(t, unsigned.Seed, signed.Seed)
	require.NotEqual(t, signed.Seed, must(firstSet(g, hashOf("other"))).Seed)
	require.ElementsMatch(t, []identity.ID{id(0), id(1), id(2), id(3)}, signed.IDs())

	slices.Reverse(g.Signatures)
	slices.Reverse(g.Founders)
	g.Time = g.Time.In(time.FixedZone("east", 3600))
	require.Equal(t, signed, must(firstSet(g, network)))

	g.Founders[0].Stake++
	require.ErrorIs(t, errOf(firstSet(g, network)), identity.ErrSignature)
	g.Signatures[1] = g.Signatures[0]
	require.ErrorIs(t, errOf(firstSet(g, network)), ErrDuplicate)
}

func TestGenesisMistakesNameTheirField(t *testing.T) {
	for field, spoil := range map[string]func(*Genesis){
		"time's year":                      func(g *Genesis) { g.Time = time.Time{} },
		"params: invalid: epoch_duration":  func(g *Genesis) { g.Params.EpochDays = 2 },
		"founders: invalid: 3 seats":       func(g *Genesis) { g.Founders = g.Founders[:3] },
		"needs 31 or a lower smallest_set": func(g *Genesis) { g.Params.SmallestSet = 0 },
		"founders[2]: invalid: id":         func(g *Genesis) { g.Founders[2].ID = g.Founders[0].ID },
		"founders[1]: invalid: stake":      func(g *Genesis) { g.Founders[1].Reputation = 1999 },
		"providers[0] needs the kind":      func(g *Genesis) { g.Providers[0].Kind = AttestationSocialValidator },
		"providers[1] is listed twice":     func(g *Genesis) { g.Providers[1] = g.Providers[0] },
	} {
		g := genesis(4)
		spoil(&g)
		_, err := firstSet(g, network)
		require.ErrorIs(t, err, ErrInvalid)
		require.ErrorContains(t, err, field)
	}
	require.ErrorIs(t, errOf(firstSet(genesis(4), Hash{})), ErrInvalid)
}
