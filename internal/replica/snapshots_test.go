package replica

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/internal/machine"
	"github.com/valence-go/valence/internal/payload"
	"github.com/valence-go/valence/ledger"
)

func FuzzABundleWithNoEndorsementsIsRefused(f *testing.F) {
	w := ledgertest.New(time.Unix(1.8e9, 0), 4, 4, 0, ledger.Pace{})
	restored, err := machine.New(w.Genesis)
	require.NoError(f, err)
	f.Add(restored.Bundle([]byte{1}, restored.Snapshot()))
	f.Add([]byte{1, 255, 255, 255, 255})
	f.Add(payload.AppendPart([]byte{1}, []byte(`{"handoff":{"incoming":{"epoch":1,"validators":[{}]}},"signatures":[]}`)))
	f.Fuzz(func(t *testing.T, bundle []byte) {
		_, err := restored.NewReader().Open(w.Genesis, bundle)
		require.Error(t, err)
	})
}
