package payload

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type wire []byte

func (w wire) Bytes() []byte { return w }

func TestPackTakesWhatFits(t *testing.T) {
	wires, err := Unpack(Pack(wire("a"), make(wire, MaxSize), wire("b")))
	require.NoError(t, err)
	assert.Equal(t, [][]byte{{'a'}, {'b'}}, wires)

	full := Pack(slices.Repeat([]wire{{1}}, maxParts+1)...)
	wires, err = Unpack(full)
	require.NoError(t, err)
	assert.Len(t, wires, maxParts)
	for _, bad := range [][]byte{AppendPart(slices.Clone(full), nil), full[:len(full)-1], {version + 1}} {
		_, err = Unpack(bad)
		assert.ErrorIs(t, err, ErrMalformed)
	}
	assert.Empty(t, Pack[wire]())
}
