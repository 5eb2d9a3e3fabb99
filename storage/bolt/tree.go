package bolt

import (
	"encoding/binary"
	"errors"
	"io"
	"os"
	"slices"

	"go.etcd.io/bbolt"

	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/storage"
)

// The parts of bbolt's file format that checkTree reads.
const (
	// A page's header has its id, its kind at byte 8, its count at 10, and at 12 how
	// many more pages it spans. Elements follow.
	headerSize, elementSize        = 16, 16
	branchPage, leafPage           = 1, 2
	metaRoot, metaFreelist, metaTx = 32, 48, 64
	// A free list with this count has its true one as its first entry.
	longFreelist = 0xffff
)

var native = binary.NativeEndian

// checkTree finds the damage on which bbolt would use up all memory, which no
// recover survives: a page that leads back to itself, or a vast free list or bucket.
// It also finds a page with two uses, which a later write would overwrite. bbolt's
// own check runs where guard cannot reach, and can crash or hang on such damage.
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
			t := tree{file: file, pageSize: size, pages: uint64(tx.Size()) / size, seen: map[uint64]bool{0: true, 1: true}}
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

// claim notes the one use that a page may have.
func (t *tree) claim(page uint64) {
	t.require(page < t.pages, page, "is past the end")
	t.require(!t.seen[page], page, "has two uses")
	t.seen[page] = true
}

// enter claims a page with those that it spans, and returns its kind and count.
func (t *tree) enter(page uint64) (kind uint16, count uint64) {
	head := t.read(page, 0, headerSize)
	t.require(native.Uint64(head) == page, page, "has another's id")
	for i := uint64(0); i <= uint64(native.Uint32(head[12:])) && t.err == nil; i++ {
		t.claim(page + i)
	}
	return native.Uint16(head[8:]), uint64(native.Uint16(head[10:]))
}

func (t *tree) checkFreelist(page uint64) {
	_, count := t.enter(page)
	start := uint64(headerSize)
	if count == longFreelist {
		count, start = native.Uint64(t.read(page, start, 8)), start+8
	}
	if t.require(count <= t.pages, page, "frees more pages than there are"); t.err == nil {
		for id := range slices.Chunk(t.read(page, start, 8*count), 8) {
			t.claim(native.Uint64(id))
		}
	}
}

// walk visits each page below root once. If its leaves hold buckets, it returns their roots.
func (t *tree) walk(root uint64, ofBuckets bool) (roots []uint64) {
	for pending := []uint64{root}; len(pending) > 0 && t.err == nil; {
		page := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		kind, count := t.enter(page)
		t.require(kind == leafPage || kind == branchPage && count > 0, page, "is neither a branch nor a leaf")
		if kind == leafPage && !ofBuckets {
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
