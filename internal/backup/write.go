// Package backup copies a Store into one stream, and back.
//
// A backup is a gzipped tar archive with these entries, in this order:
//
//	valence-backup  the format's version, in decimal
//	identity.key    the node's key file, if it has one
//	records         each key and then its value, each after its length as a uvarint
//	blobs/NAME      one for each blob
package backup

import (
	"archive/tar"
	"bufio"
	"compress/gzip"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/valence-go/valence/storage"
)

const (
	format = 1

	formatEntry  = "valence-backup"
	keyEntry     = "identity.key"
	recordsEntry = "records"
	blobPrefix   = "blobs/"
)

// Write copies a Store that may be in use. It calls keyFile, which may give
// nothing, once it has read the records.
func Write(ctx context.Context, w io.Writer, store storage.Store, keyFile func() ([]byte, error)) error {
	// The records go to a draft first, so that a slow w holds no scan open.
	records, err := store.CreateBlob()
	if err != nil {
		return err
	}
	defer records.Close()
	if err := spool(ctx, records, store); err != nil {
		return err
	}
	key, err := keyFile()
	if err != nil {
		return err
	}
	zipped, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // it fails only for a bad level
	a := archive{ctx, tar.NewWriter(zipped)}
	if err = a.addText(formatEntry, strconv.Itoa(format)+"\n"); err == nil && len(key) > 0 {
		err = a.addText(keyEntry, string(key))
	}
	if err == nil {
		err = a.add(recordsEntry, records, records.Size())
	}
	if err == nil {
		err = a.addBlobs(store)
	}
	if err == nil {
		err = a.Close()
	}
	if err != nil {
		return err // with no gzip trailer, what was written cannot pass for a backup
	}
	return zipped.Close()
}

func spool(ctx context.Context, draft io.Writer, store storage.Store) error {
	out := bufio.NewWriterSize(draft, 256<<10)
	var head []byte
	err := store.Scan("", func(key string, value []byte) error {
		head = append(binary.AppendUvarint(head[:0], uint64(len(key))), key...)
		head = binary.AppendUvarint(head, uint64(len(value)))
		_, _ = out.Write(head) // the next write reports a failure
		if _, err := out.Write(value); err != nil {
			return err
		}
		return context.Cause(ctx)
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

type archive struct {
	ctx context.Context
	*tar.Writer
}

func (a archive) addText(name, text string) error {
	return a.add(name, strings.NewReader(text), int64(len(text)))
}

func (a archive) add(name string, from io.ReaderAt, size int64) error {
	if err := a.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600}); err != nil {
		return err
	}
	_, err := io.CopyN(a, watched{a.ctx, io.NewSectionReader(from, 0, size)}, size)
	return err
}

// addBlobs follows the records, since a blob is written before any record needs it.
func (a archive) addBlobs(store storage.Store) error {
	names, err := store.Blobs()
	if err != nil {
		return err
	}
	for _, name := range names {
		blob, err := store.OpenBlob(name)
		if errors.Is(err, storage.ErrNotFound) {
			continue // it was deleted meanwhile
		}
		if err == nil {
			err = errors.Join(a.add(blobPrefix+name, blob, blob.Size()), blob.Close())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// watched is a Reader that ends with its context.
type watched struct {
	ctx context.Context
	io.Reader
}

func (w watched) Read(p []byte) (int, error) {
	if err := context.Cause(w.ctx); err != nil {
		return 0, err
	}
	return w.Reader.Read(p)
}
