package envelope_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/property"
	"github.com/valence-go/valence/internal/vectors"
)

func Example() {
	type note struct {
		Text string `json:"text"`
	}
	key, _ := identity.FromSeed(make([]byte, identity.SeedSize))
	sealed, _ := envelope.Seal(key, "NOTE", time.UnixMilli(1_700_000_000_000), note{"hello"})

	opened, err := envelope.Open(sealed.Bytes())
	fmt.Println(opened.Type(), string(opened.Payload()), opened.From() == key.ID(), err)
	// Output: NOTE {"text":"hello"} true <nil>
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var (
	key = must(identity.FromSeed(make([]byte, 32)))
	now = time.UnixMilli(1_700_000_000_000)
)

func sample() *envelope.Envelope {
	return must(envelope.Seal(key, envelope.TypeVote, now, json.RawMessage(`{"stance":"endorse","n":[1,"é"]}`)))
}

func TestVectors(t *testing.T) {
	keys := map[string]*identity.Key{}
	for _, v := range vectors.V0[[]struct{ Seed, ID string }](t, "keys") {
		keys[v.ID] = must(identity.FromSeed(must(hex.DecodeString(v.Seed))))
	}
	for _, section := range []string{"signed_envelopes", "envelope_ids"} {
		for _, wire := range vectors.V0[[]json.RawMessage](t, section) {
			var v struct {
				From, ID, Signature string
				Type                envelope.Type
				Timestamp           int64
				Payload             json.RawMessage
			}
			require.NoError(t, json.Unmarshal(wire, &v))
			sealed := must(envelope.Seal(keys[v.From], v.Type, time.UnixMilli(v.Timestamp), v.Payload))
			assert.Equal(t, v.ID, sealed.ID().String())
			if v.Signature != "" {
				assert.Equal(t, v.Signature, sealed.Signature().String())
				assert.Equal(t, sealed, must(envelope.Open(wire)))
			}
			if v.Type == envelope.TypeKeyRotate {
				var rotation identity.Rotation
				require.NoError(t, sealed.Decode(&rotation))
				assert.Equal(t, rotation, must(identity.NewRotation(rotation.Old, keys[rotation.New.String()])))
			}
		}
	}
}

func TestOpenTakesAnySpellingAndGivesOne(t *testing.T) {
	want := sample()
	wire := string(want.Bytes())
	var indented bytes.Buffer
	require.NoError(t, json.Indent(&indented, want.Bytes(), "", "\t"))
	for _, variant := range []string{
		indented.String(),
		strings.Replace(wire, "é", `e\u0301`, 1),
		strings.Replace(wire, `"from"`, `"\u0066rom"`, 1),
		strings.Replace(wire, `1700000000000`, `1.7e12`, 1),
		strings.Replace(wire, `{`, `{"Type":"OTHER","hops":0.5,`, 1),
		`{"version":0,` + strings.Replace(wire[1:], `,"version":0`, "", 1),
	} {
		assert.Equal(t, want, must(envelope.Open([]byte(variant))), variant)
	}

	later := must(envelope.Open(want.WithVersion(3).Bytes()))
	assert.Equal(t, 3, later.Version())
	assert.Equal(t, want.ID(), later.ID(), "the version is not signed")

	given := want.Bytes()
	opened := must(envelope.Open(given))
	clear(given)
	clear(opened.Bytes())
	clear(opened.Payload())
	assert.Equal(t, wire, string(opened.Bytes()), "an envelope shares no memory")
}

func TestOpenNamesWhatIsWrong(t *testing.T) {
	env := sample()
	other := must(envelope.Seal(key, envelope.TypeVote, now, struct{}{}))
	for _, c := range []struct {
		old, new string
		want     error
	}{
		{"endorse", "reject", envelope.ErrIDMismatch},
		{"1700000000000", "1700000000001", envelope.ErrIDMismatch},
		{env.Signature().String(), other.Signature().String(), envelope.ErrSignature},
		{env.From().String(), strings.ToUpper(env.From().String()), envelope.ErrMalformed},
		{env.ID().String(), "", envelope.ErrMalformed},
		{`"type"`, `"Type"`, envelope.ErrMalformed},
		{`"VOTE"`, `""`, envelope.ErrMalformed},
		{`"VOTE"`, `7`, envelope.ErrMalformed},
		{`"version":0`, `"version":"0"`, envelope.ErrMalformed},
		{`"version":0`, `"version":-1`, envelope.ErrMalformed},
		{`"version":0`, `"from":0`, envelope.ErrMalformed},
		{`"version":0`, `"version":0,"id":0`, envelope.ErrMalformed},
		{"1700000000000", "1700000000000.5", envelope.ErrMalformed},
		{string(env.Payload()), "null", envelope.ErrMalformed},
		{string(env.Bytes()), "[]", envelope.ErrMalformed},
		{"endorse", strings.Repeat("x", envelope.MaxSize), envelope.ErrTooLarge},
	} {
		_, err := envelope.Open([]byte(strings.Replace(string(env.Bytes()), c.old, c.new, 1)))
		require.ErrorIs(t, err, c.want, "%.60s", c.new)
	}
}

type impostor struct{ *identity.Key }

func (impostor) ID() identity.ID { return identity.ID{9} }

func TestSealRefusesWhatOpenWould(t *testing.T) {
	type field struct{ V any }
	cycle := map[string]any{}
	cycle["self"] = cycle
	for _, c := range []struct {
		payload any
		want    error
	}{
		{field{0.5}, envelope.ErrFraction},
		{field{1e21}, envelope.ErrFraction},
		{field{json.Number("0.5")}, envelope.ErrFraction},
		{field{int64(1) << 53}, envelope.ErrMalformed},
		{field{math.NaN()}, envelope.ErrMalformed},
		{field{"\xff"}, envelope.ErrMalformed},
		{field{func() {}}, envelope.ErrMalformed},
		{cycle, envelope.ErrMalformed},
		{nil, envelope.ErrMalformed},
		{[]byte(`{}`), envelope.ErrMalformed},
		{json.RawMessage(`{"a":1,"a":1}`), envelope.ErrMalformed},
		{field{json.RawMessage(strings.Repeat("[", 63) + strings.Repeat("]", 63))}, envelope.ErrTooLarge},
		{field{make([]int, envelope.MaxValues-8)}, envelope.ErrTooLarge},
		{field{strings.Repeat("x", envelope.MaxSize-100)}, envelope.ErrTooLarge},
	} {
		_, err := envelope.Seal(key, "NOTE", now, c.payload)
		require.ErrorIs(t, err, c.want, "%T", c.payload)
	}
	must(envelope.Open(must(envelope.Seal(key, "NOTE", now, field{make([]int, envelope.MaxValues-9)})).Bytes()))
	assert.Equal(t, `{"V":[3,"<&>",[]]}`, string(must(envelope.Seal(key, "NOTE", now, field{[]any{3.0, "<&>", []int(nil)}})).Payload()))

	_, err := envelope.Seal(impostor{key}, "NOTE", now, field{})
	require.ErrorIs(t, err, envelope.ErrSignature)
	_, err = envelope.Seal((*identity.Key)(nil), "NOTE", now, field{})
	require.ErrorIs(t, err, identity.ErrNoKey)
	_, err = envelope.Seal(key, "NOTE", time.Time{}, field{})
	require.ErrorIs(t, err, envelope.ErrMalformed)
}

func TestDecodeMatchesNamesByExactCase(t *testing.T) {
	var payload struct {
		Stance string `json:"Stance"`
		N      []int  `json:"n"`
	}
	require.ErrorContains(t, sample().Decode(&payload), "field n/1")
	assert.Empty(t, payload.Stance)
}

func TestOpenBatchGivesWhatOpenWould(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		wires := make([][]byte, rapid.IntRange(0, 100).Draw(t, "count"))
		for i := range wires {
			if wires[i] = sample().Bytes(); rapid.IntRange(0, 4).Draw(t, "fault") == 0 {
				wires[i][rapid.IntRange(0, len(wires[i])-1).Draw(t, "place")] = rapid.SampledFrom([]byte(`0a"{ `)).Draw(t, "byte")
			}
		}
		opened, errs := envelope.OpenBatch(wires)
		require.Len(t, opened, len(wires))
		for i, wire := range wires {
			want, err := envelope.Open(wire)
			require.Equal(t, want, opened[i])
			require.Equal(t, fmt.Sprint(err), fmt.Sprint(errs[i]))
		}
	})
}

func FuzzOpen(f *testing.F) {
	f.Add(sample().Bytes())
	f.Fuzz(func(t *testing.T, wire []byte) {
		if env, err := envelope.Open(wire); err == nil {
			require.Equal(t, env, must(envelope.Open(env.Bytes())))
		}
	})
}

func TestTimeRules(t *testing.T) {
	env, edge := sample(), envelope.Tolerance
	for age, want := range map[time.Duration][2]bool{
		edge: {true, true}, -edge: {true, true}, edge + time.Millisecond: {false, true}, -edge - time.Millisecond: {false, false}, 1e5 * time.Hour: {false, true},
	} {
		assert.Equal(t, want, [2]bool{env.CheckLive(now.Add(age)) == nil, env.CheckHistorical(now.Add(age)) == nil}, age)
	}
	require.ErrorIs(t, env.CheckLive(time.Time{}), envelope.ErrTime)
}

func TestFrames(t *testing.T) {
	var stream bytes.Buffer
	large := bytes.Repeat([]byte("x"), 100_000)
	for _, message := range [][]byte{[]byte("{}"), {}, large} {
		require.NoError(t, envelope.WriteFrame(&stream, message))
	}
	assert.Equal(t, "\x00\x00\x00\x02{}", stream.String()[:6])
	reader := iotest.HalfReader(&stream)
	for _, want := range [][]byte{[]byte("{}"), {}, large} {
		assert.Equal(t, want, must(envelope.ReadFrame(reader, envelope.MaxSize)))
	}
	for text, want := range map[string]error{
		"": io.EOF, "\x00\x00": io.ErrUnexpectedEOF, "\x00\x00\x00\x05": io.ErrUnexpectedEOF, "\x00\x80\x00\x00ab": io.ErrUnexpectedEOF,
		"\x00\x80\x00\x01": envelope.ErrTooLarge, "\xff\xff\xff\xff": envelope.ErrTooLarge,
	} {
		_, err := envelope.ReadFrame(strings.NewReader(text), math.MaxInt)
		require.ErrorIs(t, err, want, "%q", text)
	}
	require.ErrorIs(t, envelope.WriteFrame(io.Discard, make([]byte, envelope.MaxSize+1)), envelope.ErrTooLarge)
}

func FuzzReadFrame(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x02{}"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		if message, err := envelope.ReadFrame(bytes.NewReader(stream), 1000); err == nil {
			require.Equal(t, stream[4:4+len(message)], message)
		}
	})
}
