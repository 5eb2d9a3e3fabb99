package archive

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/fixed"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/internal/journal"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/rangeset"
	"github.com/valence-go/valence/storage"
)

// A record's key is prefix, kind, timestamp and id, so that a scan meets each
// message after those needed to judge it. Its value is the wire form, after a
// receipt for a governance message: a mark, the time of arrival and the weight.
const (
	prefix      = "message/"
	markSynced  = 1
	markLive    = 2
	receiptSize = 1 + 8 + 8
)

func keyOf(env *envelope.Envelope) string {
	return recordKey(uint8(kindOf(env.Type())), rangeset.Key{Timestamp: env.Timestamp(), ID: env.ID()})
}

func recordKey(kind uint8, k rangeset.Key) string {
	key := append(make([]byte, 0, 64), prefix...)
	key = binary.BigEndian.AppendUint64(append(key, kind), uint64(k.Timestamp)^1<<63)
	return string(append(key, k.ID[:]...))
}

func encode(env *envelope.Envelope, receipt *governance.Receipt) []byte {
	if receipt == nil {
		return message.Wire(env)
	}
	value := append(make([]byte, 0, receiptSize+env.Size()), markSynced)
	if receipt.Live {
		value[0] = markLive
	}
	value = binary.BigEndian.AppendUint64(value, uint64(receipt.At.UnixMilli()))
	value = binary.BigEndian.AppendUint64(value, uint64(receipt.Weight))
	return append(value, message.Wire(env)...)
}

func decode(key string, value []byte) (s Stored, err error) {
	if len(value) > receiptSize && (value[0] == markSynced || value[0] == markLive) {
		s.Receipt = governance.Receipt{
			Live:   value[0] == markLive,
			At:     time.UnixMilli(int64(binary.BigEndian.Uint64(value[1:]))).UTC(),
			Weight: fixed.Value(binary.BigEndian.Uint64(value[9:])),
		}
		value = value[receiptSize:]
	}
	if s.Envelope, err = message.Reopen(value); err == nil && keyOf(s.Envelope) != key {
		err = errors.New("it holds another message")
	}
	return s, journal.Damaged(key, err)
}

// Location finds a message in the Store. It can be used off the loop.
type Location struct {
	rangeset.Key
	// Size is the length of the wire form.
	Size int
	kind uint8
}

// Load reads the message. It returns storage.ErrNotFound if the message has been
// discarded since it was located.
func (l Location) Load(store storage.Store) (*envelope.Envelope, error) {
	key := recordKey(l.kind, l.Key)
	value, err := store.Get(key)
	if err != nil {
		return nil, err
	}
	s, err := decode(key, value)
	return s.Envelope, err
}

// Replay visits every stored message. It checks ids but not signatures, which
// were checked before the message was written.
func Replay(store storage.Store, visit func(Stored) error) error {
	return store.Scan(prefix, func(key string, value []byte) error {
		s, err := decode(key, value)
		if err != nil {
			return err
		}
		return journal.Damaged(key, visit(s))
	})
}
