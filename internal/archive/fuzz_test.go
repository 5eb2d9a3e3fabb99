package archive

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/storage"
)

func FuzzRecord(f *testing.F) {
	key, err := identity.FromSeed(make([]byte, identity.SeedSize))
	require.NoError(f, err)
	vote, err := envelope.Seal(key, envelope.TypeVote, time.UnixMilli(1000), governance.Vote{Proposal: envelope.ID{1}, Stance: governance.Endorse})
	require.NoError(f, err)
	f.Add(encode(vote, nil))
	f.Add(encode(vote, &governance.Receipt{Live: true, At: time.UnixMilli(2000), Weight: 2000}))
	f.Fuzz(func(t *testing.T, value []byte) {
		s, err := decode(keyOf(vote), value)
		if err != nil {
			require.ErrorIs(t, err, storage.ErrDamaged)
			return
		}
		require.Equal(t, vote.Payload(), s.Payload())
		again, err := decode(keyOf(vote), encode(s.Envelope, &s.Receipt))
		require.NoError(t, err)
		require.Equal(t, s.Receipt, again.Receipt)
		require.Equal(t, s.Bytes(), again.Bytes())
	})
}
