package envelope

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/valence-go/valence/internal/canon"
	"github.com/valence-go/valence/internal/faults"
)

const (
	headerSize = 4
	// firstRead is the memory that a frame gets on the strength of its header.
	firstRead = 16 << 10
)

// WriteFrame writes a message to a stream: its length as four big-endian bytes,
// then the message.
func WriteFrame(w io.Writer, message []byte) error {
	if err := canon.CheckSize(len(message)); err != nil {
		return err
	}
	frame := binary.BigEndian.AppendUint32(make([]byte, 0, headerSize+len(message)), uint32(len(message)))
	_, err := w.Write(append(frame, message...))
	return err
}

// ReadFrame reads one frame of at most limit bytes, and never more than
// [MaxSize]. Memory grows with the bytes that arrive, not with the length that
// is announced. It returns io.EOF only if the stream ends between frames.
func ReadFrame(r io.Reader, limit int) ([]byte, error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return nil, err
	}
	announced := int64(binary.BigEndian.Uint32(header[:]))
	if limit = min(limit, MaxSize); announced > int64(limit) {
		return nil, faults.Wrap(ErrTooLarge, "a frame of %d bytes, the limit is %d", announced, limit)
	}
	size, message := int(announced), []byte{}
	for len(message) < size {
		have := len(message)
		more := min(size-have, max(firstRead, 3*have))
		message = slices.Grow(message, more)[:have+more]
		if n, err := io.ReadFull(r, message[have:]); err != nil {
			if errors.Is(err, io.EOF) {
				err = io.ErrUnexpectedEOF
			}
			return nil, fmt.Errorf("read %d of a frame's %d bytes: %w", have+n, size, err)
		}
	}
	return message, nil
}
