package storage_test

import (
	"bytes"
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/storage"
)

func FuzzChallenge(f *testing.F) {
	shard := []byte("the bytes of one shard")
	f.Add(int64(7), int64(4), "before", "abcd")
	f.Add(int64(1<<63-1), int64(1), "after", "")
	f.Add(int64(-1<<63), int64(1), "before", "")
	f.Fuzz(func(t *testing.T, offset, window int64, direction, nonce string) {
		c := storage.Challenge{Offset: offset, Window: window, Direction: storage.Direction(direction), Nonce: nonce}
		proof, err := c.Prove(bytes.NewReader(shard), int64(len(shard)))
		var side []byte
		if offset >= 0 && offset <= int64(len(shard)) {
			side = map[storage.Direction][]byte{storage.Before: shard[:offset], storage.After: shard[offset:]}[c.Direction]
		}
		salt, notHex := hex.DecodeString(nonce)
		if notHex != nil || window < 1 || window > int64(len(side)) {
			require.ErrorIs(t, err, storage.ErrBadChallenge)
			return
		}
		if c.Direction == storage.Before {
			side = side[offset-window:]
		}
		require.NoError(t, err)
		require.Equal(t, erasure.Sum(append(salt, side[:window]...)), proof.Hash)
	})
}
