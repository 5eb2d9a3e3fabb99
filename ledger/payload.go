package ledger

import (
	"encoding/binary"

	"github.com/valence-go/valence/internal/faults"
)

// What one round may carry.
const (
	maxPayload      = 1 << 20
	maxTransactions = 1024
)

// Pack returns a round's payload: in order, each of the transactions that still
// fits in 1 MiB, up to 1,024. With none it is empty.
func Pack(txs ...*Transaction) []byte {
	data, count := []byte{format}, 0
	for _, tx := range txs {
		if wire := tx.Bytes(); count < maxTransactions && len(data)+4+len(wire) <= maxPayload {
			data, count = appendPart(data, wire), count+1
		}
	}
	if count == 0 {
		return nil
	}
	return data
}

// Unpack splits a payload into the wire forms that it carries, without opening them.
func Unpack(payload []byte) (wires [][]byte, err error) {
	if len(payload) == 0 {
		return nil, nil
	}
	rest, err := afterFormat(payload)
	for err == nil && len(rest) > 0 {
		if len(wires) == maxTransactions || len(payload) > maxPayload {
			return nil, faults.Wrap(ErrLimit, "a round holds %d transactions and %d bytes", maxTransactions, maxPayload)
		}
		var wire []byte
		wire, rest, err = nextPart(rest)
		wires = append(wires, wire)
	}
	if err != nil {
		return nil, err
	}
	return wires, nil
}

func afterFormat(data []byte) ([]byte, error) {
	if len(data) == 0 {
		return nil, faults.Wrap(ErrMalformed, "empty")
	}
	return data[1:], checkFormat(int(data[0]))
}

func appendPart(data, part []byte) []byte {
	return append(binary.BigEndian.AppendUint32(data, uint32(len(part))), part...)
}

func nextPart(data []byte) (part, rest []byte, err error) {
	if len(data) < 4 || uint64(binary.BigEndian.Uint32(data)) > uint64(len(data)-4) {
		return nil, nil, faults.Wrap(ErrMalformed, "cut short")
	}
	end := 4 + int(binary.BigEndian.Uint32(data))
	return data[4:end:end], data[end:], nil
}
