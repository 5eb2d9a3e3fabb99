package storage_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/internal/vectors"
	"github.com/valence-go/valence/storage"
	"github.com/valence-go/valence/storage/storagetest"
)

func Example() {
	store := storage.NewMemory()
	defer store.Close()
	_ = store.Write([]storage.Change{{Key: "colour/sky", Value: []byte("blue")}, {Key: "colour/grass", Value: []byte("green")}})
	_ = store.Scan("colour/", func(key string, value []byte) error {
		fmt.Println(key, string(value))
		return nil
	})
	// Output:
	// colour/grass green
	// colour/sky blue
}

func TestMemoryPassesTheSuite(t *testing.T) {
	storagetest.Run(t, func(*testing.T) func() storage.Store {
		store := storage.NewMemory()
		return func() storage.Store {
			store = store.Reopen()
			return store
		}
	})
}

func TestStorageProofVector(t *testing.T) {
	v := vectors.V0[struct {
		storage.Challenge
		storage.Proof
		Bytes string `json:"shard"`
	}](t, "storage_proof")
	shard, err := hex.DecodeString(v.Bytes)
	require.NoError(t, err)
	proof, err := v.Prove(bytes.NewReader(shard), int64(len(shard)))
	require.NoError(t, err)
	assert.Equal(t, v.Proof, proof)
}

func TestAChallengeHashesItsWindow(t *testing.T) {
	shard := strings.NewReader("0123456789")
	for want, c := range map[string]storage.Challenge{
		"456": {Offset: 4, Direction: storage.After, Window: 3},
		"123": {Offset: 4, Direction: storage.Before, Window: 3},
		"9":   {Offset: 10, Direction: storage.Before, Window: 1},
	} {
		proof, err := c.Prove(shard, 10)
		require.NoError(t, err)
		assert.Equal(t, erasure.Sum([]byte(want)), proof.Hash)
	}
	for _, c := range []storage.Challenge{
		{Offset: 8, Direction: storage.After, Window: 3},
		{Offset: 2, Direction: storage.Before, Window: 3},
		{Offset: math.MaxInt64, Direction: storage.After, Window: 3},
		{Offset: math.MinInt64, Direction: storage.Before, Window: 3},
		{Offset: 1, Direction: storage.After, Window: -1},
		{Offset: 1, Direction: "sideways", Window: 1},
		{Offset: 1, Direction: storage.After, Window: 1, Nonce: "xyz"},
	} {
		_, err := c.Prove(shard, 10)
		require.ErrorIs(t, err, storage.ErrBadChallenge, "%+v", c)
	}
}
