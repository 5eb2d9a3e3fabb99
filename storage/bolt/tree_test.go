package bolt_test

import (
	"bytes"
	"encoding/binary"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/storage"
)

func TestDamageThatWouldUseUpAllMemoryIsRefused(t *testing.T) {
	const branch, freelist = 1, 16
	dir, path, file := filled(t)
	native, size := binary.NativeEndian, os.Getpagesize()
	for kind, damage := range map[uint16]func(id int, page []byte){
		branch: func(id int, page []byte) { native.PutUint64(page[24:], uint64(id)) },
		freelist: func(_ int, page []byte) {
			native.PutUint16(page[10:], 0xffff)
			native.PutUint64(page[16:], 1<<34)
		},
	} {
		damaged := bytes.Clone(file)
		for id := 2; id < len(file)/size; id++ {
			if page := damaged[id*size:]; native.Uint16(page[8:]) == kind {
				damage(id, page)
			}
		}
		require.NoError(t, os.WriteFile(path, damaged, 0o600))
		refused(t, dir, storage.ErrDamaged)
	}
}
