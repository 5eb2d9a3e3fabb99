package adversary_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/adversary"
	wire "github.com/valence-go/valence/internal/bftwire"
)

func ExampleTwin() {
	twin := adversary.Twin{Audience: map[identity.ID]bool{{1}: true}}
	fmt.Println(len(twin.Rewrite([]consensus.Frame{{To: identity.ID{1}}, {To: identity.ID{2}}})))
	// Output: 1
}

func TestWhatEachAdversarySends(t *testing.T) {
	key := identity.Generate()
	committee, err := consensus.NewCommittee(consensus.Root{1}, []identity.ID{key.ID()}, consensus.Params{})
	require.NoError(t, err)
	domain := wire.Domain{Network: committee.Network(), Rules: committee.RuleVersion()}
	var honest []consensus.Frame
	for _, body := range []wire.Body{&wire.Proposal{Block: wire.Block{Header: wire.Header{Round: 1}}}, &wire.Commit{}, &wire.Reveal{}} {
		data, err := domain.Seal(key, wire.Message{Round: 1, Body: body})
		require.NoError(t, err)
		honest = append(honest, consensus.Frame{To: identity.ID{1}, Data: data}, consensus.Frame{To: identity.ID{2}, Data: data})
	}
	// The numbers of different proposals, commitments and reveals that carry the key's signature.
	want := map[string][3]int{
		"silent": {}, "two-faced": {2, 1, 1}, "double-voter": {1, 2, 2},
		"reveal-withholder": {1, 1, 0}, "certificate-withholder": {0, 1, 0}, "flooder": {1, 7, 2},
	}
	require.Len(t, adversary.Names(), len(want))
	for _, name := range adversary.Names() {
		a, err := adversary.New(name, committee, key)
		require.NoError(t, err)
		var got [3]int
		seen := map[string]bool{}
		for _, frame := range a.Rewrite(honest) {
			m, err := domain.Decode(frame.Data)
			if err == nil && m.Kind() <= wire.KindReveal && !seen[string(frame.Data)] {
				require.NoError(t, identity.Verify(key.ID(), domain.Envelope(frame.Data), m.Signature))
				seen[string(frame.Data)] = true
				got[m.Kind()-1]++
			}
		}
		assert.Equal(t, want[name], got, name)
	}

	_, err = adversary.New("sly", committee, key)
	assert.ErrorContains(t, err, "there are silent, two-faced")
	_, err = adversary.New("silent", committee, identity.Generate())
	assert.ErrorIs(t, err, consensus.ErrNotMember)
}
