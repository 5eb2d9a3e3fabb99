package bolt

import (
	"encoding/binary"
	"errors"
	"io"
	"os"

	"go.etcd.io/bbolt"

	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/storage"
)

// The parts of bbolt's file format that checkTree reads.
const (
	// A page's header has its kind at byte 8 and its count at 10. Elements follow.
	headerSize, elementSize        = 16, 16
	branchPage, leafPage           = 1, 2
	metaRoot, metaFreelist, metaTx = 32, 48, 64
	// A free list with this count has its true one as its first entry.
	longFreelist = 0xffff
)

var native = binary.NativeEndian

// checkTree finds the damage on which bbolt would use up all memory, which no
// recover survives: a page that leads back to itself, or a vast free list or bucket.
func checkTree(path string) error {
	db, err := openWith(path, &bbolt.Options{ReadOnly: true})
	if err != nil {
		return err
	}
	defer db.Close()
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return guard(func() error {
		return db.View(func(tx *bbolt.Tx) error {
			size := uint64(db.Info().PageSize)
			t := tree{file: file, pageSize: size, pages: uint64(tx.Size()) / size, seen: map[uint64]bool{}}
			meta := t.read(0, 0, metaTx+8)
			if native.Uint64(meta[metaTx:]) != uint64(tx.ID()) {
				meta = t.read(1, 0, metaTx+8)
			}
			t.checkFreelist(native.Uint64(meta[metaFreelist:]))
			for _, root := range t.walk(native.Uint64(meta[metaRoot:]), true) {
				t.walk(root, false)
			}
			return t.err
		})
	})
}

// tree reads pages without bbolt. After a fault every read gives zeros.
type tree struct {
	file            io.ReaderAt
	pageSize, pages uint64
	seen            map[uint64]bool
	err             error
}

func (t *tree) require(ok bool, page uint64, fault string) {
	if !ok && t.err == nil {
		t.err = faults.Wrap(storage.ErrDamaged, "page %d of %s %s", page, dbFile, fault)
	}
}

func (t *tree) read(page, offset, size uint64) []byte {
	data := make([]byte, size)
	if t.require(page < t.pages, page, "is past the end"); t.err == nil {
		_, err := t.file.ReadAt(data, int64(page*t.pageSize+offset))
		if t.require(!errors.Is(err, io.EOF), page, "is cut short"); t.err == nil {
			t.err = err
		}
	}
	return data
}

func (t *tree) checkFreelist(page uint64) {
	head := t.read(page, 0, headerSize+8)
	t.require(native.Uint16(head[10:]) != longFreelist || native.Uint64(head[headerSize:]) <= t.pages, page, "frees more pages than there are")
}

// walk visits each page below root once. If its leaves hold buckets, it returns their roots.
func (t *tree) walk(root uint64, ofBuckets bool) (roots []uint64) {
	for pending := []uint64{root}; len(pending) > 0 && t.err == nil; {
		page := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		head := t.read(page, 0, headerSize)
		kind, count := native.Uint16(head[8:]), uint64(native.Uint16(head[10:]))
		t.require(!t.seen[page], page, "is reached twice")
		t.require(kind == leafPage || kind == branchPage && count > 0, page, "is neither a branch nor a leaf")
		if t.seen[page] = true; kind == leafPage && !ofBuckets {
			continue
		}
		elements := t.read(page, headerSize, count*elementSize)
		for at := uint64(0); at < count*elementSize && t.err == nil; at += elementSize {
			if kind == branchPage {
				pending = append(pending, native.Uint64(elements[at+8:]))
				continue
			}
			// After its key, a bucket has its root and sequence. With no root, its one page follows.
			value := headerSize + at + uint64(native.Uint32(elements[at+4:])) + uint64(native.Uint32(elements[at+8:]))
			t.require(uint64(native.Uint32(elements[at+12:])) <= t.pageSize, page, "holds a bucket larger than a page")
			if root := native.Uint64(t.read(page, value, 8)); root != 0 {
				roots = append(roots, root)
			} else {
				t.require(native.Uint16(t.read(page, value+16+8, 2)) == leafPage, page, "holds a bucket that is not a leaf")
			}
		}
	}
	return roots
}
