package bftwire_test

import (
	"encoding/hex"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	wire "github.com/valence-go/valence/internal/bftwire"
)

var domain = wire.Domain{Network: wire.Hash{0xaa}, Rules: wire.Hash{0xbb}}

func Example() {
	frame := domain.Encode(wire.Message{Body: &wire.Fetch{After: 300}})
	m, err := domain.Decode(frame)
	fmt.Printf("%x %v %v\n", frame, m.Body, err)
	// Output: 010caa00000000000000bb00000000000000ac02 &{300} <nil>
}

func samples() (messages []wire.Message) {
	ref := wire.Ref{Round: 6, Root: wire.Hash{6}}
	shares := []wire.Share{{Signer: 0}, {Signer: 9}, {Signer: 255, Signature: [64]byte{1}}}
	certificate := wire.Certificate{Ref: ref, Shares: shares}
	closure := wire.Closure{Round: 7, Shares: shares, Highs: []uint64{4, 5, 6}}
	block := wire.Block{Header: wire.Header{Round: 8, Parent: ref, Proposer: 2, Time: 1 << 40, Forks: []wire.Ref{ref}}, Payload: []byte("a")}
	for _, body := range []wire.Body{
		&wire.Proposal{View: 1, Block: block, Parent: certificate, Closure: closure, Anchors: []wire.Anchor{{Time: 5}}},
		&wire.Commit{Hash: ref.Root},
		&wire.Reveal{Root: ref.Root, Salt: wire.Hash{3}},
		&wire.ViewChange{View: 1, Leader: 2, Reason: 3, High: certificate, Closing: true, Promise: [64]byte{4}},
		&wire.Evidence{Culprit: 3, Sides: [2]wire.Side{{Root: ref.Root}, {Rules: ref.Root}}},
		&wire.Anchor{Publisher: 1, Time: 2, Epoch: 3},
		&wire.Have{Fork: ref.Root, State: ref, Repair: true, IDs: []wire.ID{{1}, {2}}},
		&wire.Want{IDs: []wire.ID{{1}}},
		&wire.Ask{Round: 1, Arbiter: 2},
		&wire.Status{Ended: 7, High: ref, Reply: true},
		&wire.Progress{High: certificate, Closure: closure},
		&wire.Fetch{After: 300},
		&wire.Chain{Links: []wire.Link{{Block: block, Shares: shares}}, More: true},
	} {
		m := wire.Message{Body: body}
		if m.Kind().Enveloped() {
			m.Round, m.Sender, m.Clock, m.Signature = 8, 2, 999, [64]byte{7}
		}
		messages = append(messages, m)
	}
	return messages
}

func TestEveryKindRoundTripsAndNoPartOfItDecodes(t *testing.T) {
	for i, m := range samples() {
		frame := domain.Encode(m)
		assert.EqualValues(t, i+1, wire.KindOf(frame))
		read, err := domain.Decode(frame)
		require.NoError(t, err)
		assert.Equal(t, m, read)
		for end := range frame {
			_, err := domain.Decode(frame[:end])
			require.ErrorIs(t, err, wire.ErrMalformed)
		}
	}
}

func TestNumbersHaveOneForm(t *testing.T) {
	for _, text := range []string{"8000", "80808080808080808001", "ffffffffffffffffffff01", "80", ""} {
		data, _ := hex.DecodeString(text)
		r := wire.NewReader(data)
		r.Uint()
		assert.ErrorIs(t, r.End(), wire.ErrMalformed, text)
	}
}

func TestVoteBytes(t *testing.T) {
	root := wire.Hash{0xcc}
	want := "valence/consensus/1/vote" + string(domain.Network[:]) + "\x00\x00\x00\x00\x00\x00\x00\x2a" + string(root[:]) + string(domain.Rules[:])
	assert.Equal(t, want, string(domain.Vote(wire.Ref{Round: 42, Root: root})))
}

func canonical(t require.TestingT, frame []byte) {
	if m, err := domain.Decode(frame); err == nil {
		require.Equal(t, frame, domain.Encode(m))
	}
}

func TestWhatDecodesIsCanonical(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		frame := domain.Encode(rapid.SampledFrom(samples()).Draw(t, "message"))
		for range rapid.IntRange(1, 3).Draw(t, "edits") {
			frame[rapid.IntRange(0, len(frame)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "to")
		}
		canonical(t, frame)
	})
}

func FuzzDecode(f *testing.F) {
	for _, m := range samples() {
		f.Add(domain.Encode(m))
	}
	f.Fuzz(func(t *testing.T, frame []byte) { canonical(t, frame) })
}
