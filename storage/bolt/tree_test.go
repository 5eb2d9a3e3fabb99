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

// No checksum covers what says which pages are free, and every record still reads well.
func TestDamageThatWouldLetAWriteOverwriteRecordsIsRefused(t *testing.T) {
	const freelist = 16
	dir, path, file := filled(t)
	native, size := binary.NativeEndian, os.Getpagesize()
	used := uint64(bytes.Index(file, []byte("key 150value")) / size)
	for name, damage := range map[string]func(page []byte){
		"a page in use is free":       func(page []byte) { native.PutUint64(page[16:], used) },
		"a meta page is free":         func(page []byte) { native.PutUint64(page[16:], 1) },
		"a page past the end is free": func(page []byte) { native.PutUint64(page[16:], 1<<30) },
		"the list has another's id":   func(page []byte) { native.PutUint64(page, used) },
	} {
		t.Run(name, func(t *testing.T) {
			damaged := bytes.Clone(file)
			for id := 2; id < len(file)/size; id++ {
				if page := damaged[id*size:]; native.Uint16(page[8:]) == freelist {
					damage(page)
				}
			}
			require.NoError(t, os.WriteFile(path, damaged, 0o600))
			refused(t, dir, storage.ErrDamaged)
		})
	}
	file[int(used)*size+12]++ // it now spans its neighbour, which would be freed with it
	require.NoError(t, os.WriteFile(path, file, 0o600))
	refused(t, dir, storage.ErrDamaged)
}
