package vdf_test

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/internal/strictjson"
	"github.com/valence-go/valence/vdf"
)

func FuzzProof(f *testing.F) {
	const difficulty = 25
	key := []byte("a key")
	genuine := compute(f, key, difficulty)
	text, err := json.Marshal(genuine)
	require.NoError(f, err)
	f.Add(text)
	f.Fuzz(func(t *testing.T, text []byte) {
		var proof vdf.Proof
		if strictjson.Unmarshal(text, &proof) != nil {
			return
		}
		err := vdf.Verify(key, difficulty, proof)
		require.Equal(t, reflect.DeepEqual(genuine, proof), err == nil, "an input has one proof: %v", err)
		require.Equal(t, err == nil, vdf.VerifySample(key, difficulty, proof, vdf.Segments, nil) == nil)
		if err != nil {
			require.ErrorIs(t, err, vdf.ErrInvalid)
		}
		_ = vdf.CheckShape(proof.Input, proof.Difficulty, proof) // a node calls it with the difficulty that is claimed
	})
}
